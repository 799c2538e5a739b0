import { joinPieces, type TextPiece } from "../../encoding/text-pieces";
import { decodeAttribute } from "../../html/entities";
import { localLink, urlsIn, type FoundUrl } from "../../html/links";
import { assertSameHost, type UrlSegment } from "../escape/host";
import { assertSafeUrl } from "../escape/url";
import type { CloseNode, TextNode } from "../program";

const WEB_URL = /^https?:\/\/[\w-]+\./;
const FIXED_SCHEME_AND_HOST = /^(?:https?:\/\/[\w-]+\.[\w.-]+\/|mailto:)/;

/** What a template renders to: the pieces of its text, and the local links among them. */
export class Output {
  readonly pieces: TextPiece[] = [];
  readonly links: string[] = [];
  /** Whether an escaped value has gone in at all. */
  hasValues = false;
  /** The index of the first piece of the attribute value or style that is open. */
  #opened: number | undefined;
  /** The indexes of the pieces in it that are escaped values. */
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

  /**
   * Ends an attribute value or style, and throws if it is unsafe. It is checked as a whole, since
   * "java" and "script:" may come from two fields.
   */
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

  /**
   * Whether a URL needs no check: either the template wrote its scheme and host, or it is one value
   * that is a web address. Most URLs are one of the two.
   */
  #isSettled(opened: number): boolean {
    const first = this.pieces[opened] ?? "";
    return typeof first === "string"
      ? this.pieces.length === opened + 1 && WEB_URL.test(first)
      : FIXED_SCHEME_AND_HOST.test(first.text);
  }

  /**
   * Splits each URL into the template's text and values. A srcset or a style may hold several URLs.
   */
  #checkHosts(opened: number, urls: readonly FoundUrl[]): void {
    const values = new Set(this.#values);
    let index = opened;
    let pieceStart = 0;
    for (const { start, end } of urls) {
      const segments: UrlSegment[] = [];
      for (; index < this.pieces.length && pieceStart < end; index++) {
        const piece = this.pieces[index] as TextPiece;
        const whole = typeof piece === "string" ? piece : piece.text;
        const text = whole.slice(Math.max(start - pieceStart, 0), end - pieceStart);
        segments.push({ text: decodeAttribute(text), isValue: values.has(index) });
        // A piece that reaches past this URL may hold the start of the next one too.
        if (pieceStart + whole.length > end) break;
        pieceStart += whole.length;
      }
      assertSameHost(segments);
    }
  }
}
