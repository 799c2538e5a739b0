import { NO_BYTES, type Encoder } from "./encoder";

const MAX_LINE = 76;

function notEncoded(encoding: string, reason: string): Error {
  return new Error(
    `it is marked as encoded, but is not ${encoding}: ${reason}. Leave out "encoded".`,
  );
}

/** Checks content that is already base64, and folds it to lines of 76. */
export class Base64Refolder implements Encoder {
  #length = 0;
  #padding = 0;

  write(chunk: Buffer): Buffer {
    const text = chunk.toString("latin1").replace(/[ \t\r\n]+/g, "");
    const dataLength = text.includes("=") ? text.indexOf("=") : text.length;
    if (!/^[A-Za-z0-9+/]*={0,2}$/.test(text) || (this.#padding > 0 && dataLength > 0)) {
      throw notEncoded("base64", "it holds other characters");
    }
    this.#padding += text.length - dataLength;
    return this.#fold(text.slice(0, dataLength));
  }

  end(): Buffer {
    const missing = (4 - (this.#length % 4)) % 4;
    if (missing === 3 || this.#padding > missing) throw notEncoded("base64", "it is cut off");
    return this.#fold("=".repeat(missing));
  }

  #fold(text: string): Buffer {
    let out = "";
    for (let at = 0; at < text.length;) {
      const column = this.#length % MAX_LINE;
      const line = text.slice(at, at + MAX_LINE - column);
      out += column === 0 && this.#length > 0 ? `\r\n${line}` : line;
      at += line.length;
      this.#length += line.length;
    }
    return Buffer.from(out, "latin1");
  }
}

/** Checks content that is already quoted-printable, and makes its line ends CRLF. */
export class QuotedPrintableChecker implements Encoder {
  #line = "";

  write(chunk: Buffer): Buffer {
    const lines = (this.#line + chunk.toString("latin1")).split(/\r?\n/);
    this.#line = lines.pop() ?? "";
    if (this.#line.length > MAX_LINE + 1) checkLine(this.#line);
    return Buffer.from(lines.map((line) => `${checkLine(line)}\r\n`).join(""), "latin1");
  }

  end(): Buffer {
    return this.#line === "" ? NO_BYTES : Buffer.from(checkLine(this.#line).replace(/=$/, ""));
  }
}

function checkLine(line: string): string {
  if (line.length > MAX_LINE)
    throw notEncoded("quoted-printable", `a line is longer than ${MAX_LINE}`);
  if (/[^\t -~]|=(?![0-9A-F]{2}|$)/i.test(line)) {
    throw notEncoded("quoted-printable", "it holds a byte that should be escaped");
  }
  return line;
}
