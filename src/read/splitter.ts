import { Splitter, type SplitterChunk } from "@zone-eu/mailsplit";
import type { TransformCallback } from "node:stream";

/**
 * A splitter for the test kit. mailsplit's own loop waits for `setImmediate`, which never comes
 * under fake timers. This one collects the mail, and then passes each line to mailsplit itself.
 */
export class UntimedSplitter extends Splitter {
  /** mailsplit's reader of one line, which its types leave out. It calls `next` at once. */
  declare processLine: (
    line: Buffer,
    isLast: boolean,
    next: (error?: Error | null, item?: SplitterChunk | false) => void,
  ) => void;
  readonly #chunks: Buffer[] = [];

  override _transform(chunk: Buffer, _encoding: BufferEncoding, done: TransformCallback): void {
    this.#chunks.push(chunk);
    done();
  }

  override _flush(done: TransformCallback): void {
    const mail = Buffer.concat(this.#chunks);
    /** The first line of the body that is being read, and where that line starts. */
    let body: { item: SplitterChunk; start: number } | undefined;
    for (let start = 0, isLast = false; !isLast;) {
      const lineFeed = mail.indexOf(0x0a, start);
      isLast = lineFeed < 0;
      const end = isLast ? mail.length : lineFeed + 1;
      this.processLine(mail.subarray(start, end), isLast, (error, item) => {
        if (error) this.destroy(error);
        if (!item) return;
        if (item.type === "body") {
          body ??= { item, start };
        } else if (body) {
          // Only a delimiter ends a body. The line end before it belongs to it (RFC 2046 §5.1.1).
          const bodyEnd = start - (mail[start - 2] === 0x0d ? 2 : 1);
          this.push({ ...body.item, value: mail.subarray(body.start, bodyEnd) });
          this.push({ ...item, value: mail.subarray(bodyEnd, end) });
          body = undefined;
        } else {
          this.push(item);
        }
      });
      start = end;
    }
    if (body) this.push({ ...body.item, value: mail.subarray(body.start) });
    done();
  }
}

/**
 * Writes the chunks as fast as the splitter takes them. If the source fails, the splitter is
 * destroyed with that error, so its reader gets it. `pipeline` does the same, but it creates and
 * aborts a signal each time, which is a measurable share of the time for a small mail.
 */
export async function feed(splitter: Splitter, chunks: AsyncIterable<Buffer>): Promise<void> {
  let wake = (): void => undefined;
  for (const event of ["drain", "close", "error"])
    (splitter as NodeJS.EventEmitter).on(event, () => wake());
  try {
    for await (const chunk of chunks) {
      if (!splitter.destroyed && !splitter.write(chunk))
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      if (splitter.destroyed) return;
    }
    splitter.end();
  } catch (error) {
    splitter.destroy(error as Error);
  }
}
