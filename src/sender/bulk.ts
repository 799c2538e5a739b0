import { abortable } from "../base/abort";
import { ConfigError } from "../errors";
import { describeValue } from "../base/sanitize";
import type { FrozenMessage } from "../message/message";
import type { Receipt, SendOptions } from "./receipt";

/** One mail of a bulk send. `data` is required once a schema says so. */
export type BulkItem<Data = unknown, Output = Data, Other = never> = {
  readonly message: FrozenMessage<Data, Output>;
} & (undefined extends Data
  ? { readonly data?: NoInfer<Data> | Other }
  : { readonly data: NoInfer<Data> | Other });

/** How a bulk send runs. */
export interface BulkOptions extends SendOptions {
  /** Sends under way at once. Default `pool.maxOpen`. */
  readonly concurrency?: number | undefined;
}

/** What became of the item at `index`. */
export type BulkResult =
  | {
      readonly index: number;
      readonly ok: true;
      readonly receipt: Receipt;
      readonly error?: undefined;
    }
  | {
      readonly index: number;
      readonly ok: false;
      readonly error: Error;
      readonly receipt?: undefined;
    };

/**
 * @internal Pulls items as sends finish, and yields results as they come. If the source throws or
 * the signal aborts, the results of the sends under way come first, and then the error.
 */
export async function* sendInBulk<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  send: (item: Item) => Promise<Receipt>,
  concurrency: number,
  signal: AbortSignal | undefined,
): AsyncGenerator<BulkResult, void, undefined> {
  if (!Number.isInteger(concurrency) || concurrency < 1) {
    throw new ConfigError(
      "concurrency",
      `expected a whole number from 1, got ${describeValue(concurrency)}.`,
    );
  }
  const source =
    Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
  const finished: BulkResult[] = [];
  let running = 0;
  let count = 0;
  let pulling = false;
  let ended: { error?: unknown } | undefined;
  let wake = (): void => undefined;
  const changed = (): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
    });

  async function run(item: Item): Promise<void> {
    const index = count;
    count++;
    running++;
    try {
      const receipt = await send(item);
      finished.push({ index, ok: true, receipt });
    } catch (error) {
      finished.push({ index, ok: false, error: error as Error });
    }
    running--;
    wake();
  }

  // Runs beside the loop below, so that a slow source does not hold back results.
  async function pull(): Promise<void> {
    pulling = true;
    try {
      while (!ended && running + finished.length < concurrency) {
        signal?.throwIfAborted();
        const next = await abortable(Promise.resolve(source.next()), signal);
        if (next.done) ended ??= {};
        else if (!ended) void run(next.value);
      }
    } catch (error) {
      ended ??= { error };
    }
    pulling = false;
    wake();
  }

  try {
    for (;;) {
      const result = finished.shift();
      if (!ended && !pulling && running + finished.length < concurrency) void pull();
      if (result) yield result;
      else if (ended && running === 0) break;
      else await changed();
    }
    if ("error" in ended) throw ended.error;
  } finally {
    ended ??= {};
    while (running > 0) await changed();
    // A source that hangs in next() would hang in return() too.
    const closing = Promise.resolve(source.return?.()).catch(() => undefined);
    if (!pulling && !signal?.aborted) await closing;
  }
}
