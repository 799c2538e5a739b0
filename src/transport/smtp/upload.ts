import { Readable, Transform } from "node:stream";

const CRLF = Buffer.from("\r\n");
const DOT_LINE = Buffer.from("\n.");
// Below this, the extra writes cost more than they save.
const WORTH_SKIPPING = 8 * 1024;

/**
 * A mail's bytes on their way into nodemailer, which pipes this into its dot-stuffer. That looks at
 * every byte, and is most of the cost of a send. So lines that it would not change, since they end
 * in CRLF and begin with no dot, are put straight on its output.
 */
export class Upload extends Readable {
  /** Whether the end of the data has been handed over. From then on the server may have the mail. */
  isComplete = false;
  readonly #chunks: AsyncIterable<Buffer> | Iterable<Buffer>;
  readonly #onStart: () => void;

  /** The chunks must have only CRLF line ends. `onStart` is called when the server is ready for them. */
  constructor(chunks: AsyncIterable<Buffer> | Iterable<Buffer>, onStart: () => void) {
    super({ read: () => undefined });
    this.#chunks = chunks;
    this.#onStart = onStart;
  }

  override pipe<T extends NodeJS.WritableStream>(stuffer: T): T {
    this.#onStart();
    this.#feed(stuffer).catch((error: Error) => this.destroy(error));
    return stuffer;
  }

  async #feed(stuffer: NodeJS.WritableStream): Promise<void> {
    // A write that the connection's end leaves hanging must not keep a file open.
    let wake = (): void => undefined;
    this.once("close", () => wake());
    const write = (bytes: Buffer): Promise<void> =>
      new Promise((resolve) => {
        wake = resolve;
        stuffer.write(bytes, () => resolve());
      });

    for await (const chunk of this.#chunks) {
      const dot = chunk.lastIndexOf(DOT_LINE);
      const start =
        dot < 0 && chunk[0] !== 0x2e && chunk[0] !== 0x0a ? 0 : chunk.indexOf(CRLF, dot + 1);
      const end = chunk.lastIndexOf(CRLF);
      const canSkip = stuffer instanceof Transform && start >= 0 && end - start > WORTH_SKIPPING;
      if (canSkip && start > 0) await write(chunk.subarray(0, start));
      if (this.destroyed) return;
      if (canSkip) stuffer.push(chunk.subarray(start, end));
      // The last line goes the usual way, so the stuffer knows where the next chunk begins.
      await write(canSkip ? chunk.subarray(end) : chunk);
      if (this.destroyed) return;
    }
    if (this.destroyed) return;
    this.isComplete = true;
    stuffer.end();
  }
}
