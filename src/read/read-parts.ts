import { Readable } from "node:stream";
import { MailError } from "../errors";
import { discard } from "../content/source";
import { leavesOf, type ParsedLeaf, type PartInfo } from "./leaves";
import { newReadContext, type MailSource, type ReadLimits } from "./limits";

/** One leaf of a mail. */
export interface MailPart extends PartInfo {
  /**
   * Its bytes, with the transfer encoding undone but still in their charset. Read it before the
   * next part.
   */
  readonly body: Readable;
}

const STALLED_MS = 1_000;

/**
 * Hands out each leaf of a mail as a stream, and reads no faster than it is consumed. A part that
 * is not read is skipped, and leaving the loop closes the source. Throws a `ParseError` past a
 * limit.
 */
export async function* readParts(
  source: MailSource,
  limits: ReadLimits = {},
): AsyncGenerator<MailPart, void, undefined> {
  let body: Body | undefined;
  try {
    for await (const leaf of leavesOf(source, newReadContext(limits, Infinity))) {
      body = new Body(leaf);
      yield { ...leaf.info, body };
      await body.settle();
    }
  } finally {
    body?.abandon();
    discard(source);
  }
}

function partSkippedError(): MailError {
  return new MailError(
    "part-skipped",
    "The loop has left this part behind. Read its body before you ask for the next part.",
  );
}

class Body extends Readable {
  readonly #leaf: ParsedLeaf;
  #pulls = 0;
  #isWaiting = false;
  #isComplete = false;
  #isPiped = false;
  #isAbandoned = false;
  #wake = (): void => undefined;

  constructor(leaf: ParsedLeaf) {
    super();
    this.#leaf = leaf;
    // The loop throws the same error, so nobody has to listen here.
    this.on("error", () => undefined).on("close", () => this.#wake());
  }

  override _read(): void {
    if (this.#isAbandoned) {
      this.destroy(partSkippedError());
      return;
    }
    this.#pulls++;
    this.#isWaiting = true;
    this.#next().then(
      (bytes) => {
        this.#isWaiting = false;
        this.#isComplete = bytes === undefined;
        this.push(bytes ?? null);
        if (this.#isComplete) this.#wake();
      },
      (error: Error) => this.destroy(error),
    );
  }

  override pipe<T extends NodeJS.WritableStream>(destination: T, options?: { end?: boolean }): T {
    this.#isPiped = true;
    destination.once("unpipe", () => {
      this.#isPiped = false;
    });
    return super.pipe(destination, options);
  }

  /**
   * Runs before the loop moves to the next part. If the app started to read this body and did not
   * await it, this waits until the body is read, so that it is never cut short silently. A reader
   * that pulls nothing for `STALLED_MS` gets an error. A pipe may take as long as it needs.
   */
  async settle(): Promise<void> {
    const hasReader = (): boolean =>
      this.#isPiped || this.readableFlowing === true || this.listenerCount("readable") > 0;
    while (!this.#isComplete && !this.destroyed && hasReader()) {
      const pulls = this.#pulls;
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        timer = setTimeout(resolve, STALLED_MS);
      });
      clearTimeout(timer);
      if (pulls === this.#pulls && !this.#isWaiting && !this.#isPiped) break;
    }
    this.abandon();
    if (this.errored?.name === "ParseError") throw this.errored;
  }

  abandon(): void {
    // A reader that starts later gets the error from `_read`, when it is listening for errors.
    this.#isAbandoned = true;
    if (this.#isWaiting) this.destroy(partSkippedError());
  }

  async #next(): Promise<Buffer | undefined> {
    for (;;) {
      const bytes = await this.#leaf.read();
      if (bytes?.length !== 0) return bytes;
    }
  }
}
