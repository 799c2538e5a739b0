import { joinPieces, type TextPiece } from "../../encoding/text-pieces";
import { decodeAttribute } from "../../html/entities";
import { localLink, urlsIn, type FoundUrl } from "../../html/links";
import { assertSameHost, type UrlSegment } from "../escape/host";
import { assertSafeUrl } from "../escape/url";
import type { CloseNode, TextNode } from "../program";

const WEB_URL = /^https?:\/\/[\w-]+\./;
const SETTLED_START = /^(?:https?:\/\/[\w-]+\.[\w.-]+\/|mailto:)/;

/** What a template renders to: the pieces of its text, and the local links among them. */
export class Output {
  readonly pieces: TextPiece[] = [];
  readonly links: string[] = [];
  /** Whether an escaped value has gone in at all. */
  hasValues = false;
  /** Where the attribute or style that is open began, and which pieces in it are escaped values. */
  #opened: number | undefined;
  readonly #values: number[] = [];

  open(): void {
    this.#opened = this.pieces.length;
    if (this.#values.length > 0) this.#values.length = 0;
  }

  addText({ text, links }: TextNode): void {
    this.pieces.push(text);
    if (links.length > 0) for (const link of links) this.links.push(link);
  }

  addValue(escaped: string): void {
    if (this.#opened !== undefined) this.#values.push(this.pieces.length);
    this.pieces.push(escaped);
    this.hasValues = true;
  }

  /** Looks at the value whole, since "java" and "script:" may come from two fields. Throws if unsafe. */
  close({ state, language }: CloseNode): void {
    const opened = this.#opened ?? 0;
    this.#opened = undefined;
    const unquoted = state.mode === "value" && state.quote === "";
    if (!unquoted && language === "text") return;
    if (language === "url" && this.#isSettled(opened)) return;
    const value = joinPieces(this.pieces.slice(opened));
    // Otherwise the next attribute would become the value of this one.
    if (unquoted && value === "") this.pieces.push('""');
    const urls = urlsIn(state, value);
    for (const { url } of urls) {
      if (this.#values.length > 0) assertSafeUrl(url);
      const link = localLink(url);
      if (link !== undefined) this.links.push(link);
    }
    if (this.#values.length > 0 && this.pieces.length - opened > 1) this.#checkHosts(opened, urls);
  }

  /** Whether a URL's first piece leaves nothing for the others to decide, as it mostly does. */
  #isSettled(opened: number): boolean {
    const first = this.pieces[opened] ?? "";
    return typeof first === "string"
      ? this.pieces.length === opened + 1 && WEB_URL.test(first)
      : SETTLED_START.test(first.text);
  }

  #checkHosts(opened: number, urls: readonly FoundUrl[]): void {
    const values = new Set(this.#values);
    let index = opened;
    let pieceStart = 0;
    for (const { start, end } of urls) {
      const segments: UrlSegment[] = [];
      for (let piece; (piece = this.pieces[index]) !== undefined && pieceStart < end; index++) {
        const whole = typeof piece === "string" ? piece : piece.text;
        const text = whole.slice(Math.max(start - pieceStart, 0), end - pieceStart);
        segments.push({ text: decodeAttribute(text), isValue: values.has(index) });
        if (pieceStart + whole.length > end) break;
        pieceStart += whole.length;
      }
      assertSameHost(segments);
    }
  }
}
