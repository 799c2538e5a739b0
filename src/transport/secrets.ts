export const MASK = "***";
// Long enough that honest words seldom share so much with a secret.
const PIECE_LENGTH = 6;
const MAX_READ_LENGTH = 20_000;

/** After the login, only such a reply is masked in errors: a password may be a common word. */
export const MENTIONS_LOGIN = /\bauth\b|passw|login|credential|token/i;

/** Knows a login's secrets in each form that they go out in, and masks them where a server echoes them. */
export class Secrets {
  readonly #plain = new Set<string>();
  readonly #encoded = new Set<string>();

  constructor(secrets: Iterable<unknown> = []) {
    for (const secret of secrets) this.add(secret);
  }

  add(secret: unknown): void {
    if (typeof secret !== "string" || secret === "") return;
    this.#plain.add(secret).add(encodeURIComponent(secret.toWellFormed()));
    const bytes = Buffer.from(secret);
    this.addEncoded(bytes.toString("hex"));
    // Base64 looks different at each of three offsets, and its first characters depend on what came before.
    for (const offset of [0, 1, 2]) {
      const text = Buffer.concat([Buffer.alloc(offset), bytes])
        .toString("base64")
        .replace(/={1,2}$/, "");
      if (offset === 0 || text.length - offset > PIECE_LENGTH)
        this.addEncoded(text.slice(offset === 0 ? 0 : offset + 1));
    }
  }

  /** For what is sent in a secret's place. A server may echo it in another letter case. */
  addEncoded(text: string): void {
    if (text.length >= 2) this.#encoded.add(text.toLowerCase());
  }

  /** With `inPieces`, a part of a secret counts too, since a server may cut or fold what it echoes. */
  mask(given: string, inPieces = true): string {
    const text = given.slice(0, MAX_READ_LENGTH);
    const isHidden = new Uint8Array(text.length);
    const lower = text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
    for (const [forms, within] of [
      [this.#plain, text],
      [this.#encoded, lower],
    ] as const) {
      for (const form of forms) {
        const size = inPieces ? Math.min(PIECE_LENGTH, form.length) : form.length;
        const pieces = new Set(
          Array.from({ length: form.length - size + 1 }, (_, at) => form.slice(at, at + size)),
        );
        for (let at = 0; at + size <= within.length; at++) {
          // A very short secret counts only as a word of its own.
          const isFound =
            pieces.has(within.slice(at, at + size)) &&
            (size >= 4 || !/\w/.test(within.charAt(at - 1) + within.charAt(at + size)));
          if (isFound) isHidden.fill(1, at, at + size);
        }
      }
    }
    // The rest of a word would give away the ends of a secret.
    return text
      .replace(/[^\s"'<>()[\],;]+|./gs, (word, at: number) =>
        isHidden.subarray(at, at + word.length).includes(1) ? "\0" : word,
      )
      .replace(/\0+/g, MASK);
  }
}
