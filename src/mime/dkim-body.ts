import { createHash } from "node:crypto";

/**
 * The SHA-256 of a body in relaxed form (RFC 6376 §3.4.4), in bounded memory. Lines end in CRLF.
 */
export class RelaxedBodyHash {
  readonly #hash = createHash("sha256");
  /** A blank or CR at the end of the last chunk: what follows decides if it counts. */
  #held = "";
  /** Line ends after the last content. They count only if more content follows. */
  #lineEnds = 0;
  #empty = true;

  update(chunk: Buffer): void {
    // A chunk with no blanks needs no change, and base64, the bulk of a large mail, has none. A
    // final CR must still be held back, since the next chunk may begin with its LF.
    const plain =
      this.#held === "" && !chunk.includes(0x20) && !chunk.includes(0x09) && chunk.at(-1) !== 0x0d;
    this.#add(plain ? chunk : this.#relax(chunk));
  }

  digest(): string {
    if (!this.#empty) this.#hash.update("\r\n");
    return this.#hash.digest("base64");
  }

  /** Turns each run of blanks into one space, and removes the space at the end of a line. */
  #relax(chunk: Buffer): Buffer {
    const text = (this.#held + chunk.toString("latin1"))
      .replace(/[ \t]{2,}|\t/g, " ")
      .replaceAll(" \r\n", "\r\n");
    this.#held = /(?: \r?|\r)$/.exec(text.slice(-2))?.[0] ?? "";
    return Buffer.from(text.slice(0, text.length - this.#held.length), "latin1");
  }

  /** Hashes the bytes, but only counts their trailing CRLFs: empty lines at the end are ignored. */
  #add(bytes: Buffer): void {
    let end = bytes.length;
    while (bytes[end - 1] === 0x0a && bytes[end - 2] === 0x0d) end -= 2;
    if (end > 0) {
      for (; this.#lineEnds > 0; this.#lineEnds--) this.#hash.update("\r\n");
      this.#hash.update(bytes.subarray(0, end));
      this.#empty = false;
    }
    this.#lineEnds += (bytes.length - end) / 2;
  }
}
