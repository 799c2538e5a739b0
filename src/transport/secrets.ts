export const MASK = "***";
// A run of this many characters of a secret is masked. Ordinary words seldom match so many.
const PIECE_LENGTH = 6;
const MAX_READ_LENGTH = 20_000;

/**
 * Once the login is over, only a reply that matches this is masked in errors. A password may be a
 * common word, and masking it in an unrelated reply would give it away.
 */
export const MENTIONS_LOGIN = /\bauth\b|passw|login|credential|token/i;

/**
 * Holds a login's secrets in each encoding that is sent, and masks them where a server echoes them.
 */
export class Secrets {
  readonly #plain = new Set<string>();
  readonly #encoded = new Set<string>();

  constructor(secrets: Iterable<unknown>) {
    for (const secret of secrets) this.add(secret);
  }

  add(secret: unknown): void {
    if (typeof secret !== "string" || secret === "") return;
    this.#plain.add(secret).add(encodeURIComponent(secret.toWellFormed()));
    const bytes = Buffer.from(secret);
    this.addEncoded(bytes.toString("hex"));
    // Inside a longer text, a secret has one of three base64 forms, by its offset. The first
    // characters of a form depend on the bytes before it, so they are left out.
    for (const offset of [0, 1, 2]) {
      const text = Buffer.concat([Buffer.alloc(offset), bytes])
        .toString("base64")
        .replace(/={1,2}$/, "");
      if (offset === 0 || text.length - offset > PIECE_LENGTH)
        this.addEncoded(text.slice(offset === 0 ? 0 : offset + 1));
    }
  }

  /** Adds an encoded form of a secret. It is matched in any letter case. */
  addEncoded(text: string): void {
    if (text.length >= 2) this.#encoded.add(text.toLowerCase());
  }

  /**
   * With `inPieces`, a part of a secret counts too, since a server may cut or fold what it echoes.
   */
  mask(given: string, inPieces = true): string {
    const text = given.slice(0, MAX_READ_LENGTH);
    const isHidden = new Uint8Array(text.length);
    const lower = text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
    for (const form of this.#plain) markMatches(isHidden, text, form, inPieces);
    for (const form of this.#encoded) markMatches(isHidden, lower, form, inPieces);
    // Whole words are masked, since the rest of a word would give away the ends of a secret.
    return text
      .replace(/[^\s"'<>()[\],;]+|./gs, (word, at: number) =>
        isHidden.subarray(at, at + word.length).includes(1) ? "\0" : word,
      )
      .replace(/\0+/g, MASK);
  }
}

/** Sets `isHidden` at each character of `text` that belongs to the secret, or to a piece of it. */
function markMatches(isHidden: Uint8Array, text: string, secret: string, inPieces: boolean): void {
  const size = inPieces ? Math.min(PIECE_LENGTH, secret.length) : secret.length;
  const pieces = new Set(
    Array.from({ length: secret.length - size + 1 }, (_, at) => secret.slice(at, at + size)),
  );
  for (let at = 0; at + size <= text.length; at++) {
    if (!pieces.has(text.slice(at, at + size))) continue;
    // A very short secret counts only as a word of its own.
    if (size >= 4 || !/\w/.test(text.charAt(at - 1) + text.charAt(at + size)))
      isHidden.fill(1, at, at + size);
  }
}
