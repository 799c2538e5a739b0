import { joinPieces, type TextPiece } from "../../encoding/text-pieces";
import { advanceContext, contextAt, type EscapeContext } from "../../html/escape-context";
import { localLink, urlsIn, type FoundUrl } from "../../html/links";
import type { HtmlState } from "../../html/tokens";
import { checkHost } from "../escape/host";
import { encodeInTextLink } from "../escape/text-link";
import { assertSafeUrl } from "../escape/url";
import type { CloseNode, TextNode } from "../program";
import { fitToFollowing, segmentsOf } from "./url-pieces";

const WEB_URL = /^https?:\/\/[\w-]+\./;
const FIXED_SCHEME_AND_HOST = /^(?:https?:\/\/[\w-]+\.[\w.-]+\/|mailto:)/;

/** What a template renders to: the pieces of its text, and the local links among them. */
export class Output {
  readonly pieces: TextPiece[] = [];
  readonly links: string[] = [];
  /** The attribute value or style that is open. */
  #open: HtmlState | undefined;
  /** The index of its first piece. */
  #start = 0;
  /** The indexes of the pieces in it that are escaped values. */
  readonly #values: number[] = [];
  /** The context at the piece with this index, as far as `context` has read. */
  #read: { context: EscapeContext; index: number } | undefined;
  /** In a text template, the indexes of the values that may be a part of a link. */
  readonly #textValues: number[] = [];

  open(state: HtmlState): void {
    this.#open = state;
    this.#start = this.pieces.length;
    this.#read = undefined;
    if (this.#values.length > 0) this.#values.length = 0;
  }

  addText({ text, links }: TextNode): void {
    this.pieces.push(text);
    if (links.length > 0) for (const link of links) this.links.push(link);
  }

  addValue(escaped: string): void {
    if (this.#open) this.#values.push(this.pieces.length);
    this.pieces.push(escaped);
  }

  addTextValue(text: string): void {
    const encoded = encodeInTextLink(text, this.pieces);
    this.#textValues.push(this.pieces.length);
    this.pieces.push(encoded);
  }

  /**
   * Where the open value stands now, after the branches that the data chose. As in the compiler, only
   * the template's own text counts, and a letter stands in for each value.
   */
  context(): EscapeContext | undefined {
    if (!this.#open) return undefined;
    this.#read ??= { context: contextAt(this.#open), index: this.#start };
    const read = this.#read;
    for (; read.index < this.pieces.length; read.index++) {
      const piece = this.pieces[read.index] as TextPiece;
      read.context = advanceContext(read.context, typeof piece === "string" ? "x" : piece.text);
    }
    return read.context;
  }

  /** An output for one rendering of a helper's block. It goes on in the place where this one is. */
  fork(): Output {
    const inner = new Output();
    const context = this.context();
    if (!context) return inner;
    inner.open(context);
    inner.#read = { context, index: 0 };
    return inner;
  }

  /**
   * Adds what a block helper returned. Most helpers return their block unchanged, perhaps several
   * times. The block's own pieces are then added, so that its values are still known as values.
   * The result is the text of a warning, if there is one.
   */
  addBlocks(text: string, blocks: readonly Output[]): string | undefined {
    const gaps = gapsBetween(text, blocks);
    if (!gaps) return this.#addChanged(text, blocks);
    for (const [index, gap] of gaps.entries()) {
      if (gap !== "") this.pieces.push(gap);
      const block = blocks[index];
      if (!block) break;
      for (const at of block.#values) this.#values.push(this.pieces.length + at);
      // The link that a value of a text is in may have begun before the block.
      const textValues = new Set(block.#textValues);
      for (const [at, piece] of block.pieces.entries()) {
        if (textValues.has(at)) this.addTextValue(piece as string);
        else this.pieces.push(piece);
      }
    }
    return undefined;
  }

  /**
   * For a helper that changes its block, as one does that wraps a link for tracking. The block is
   * checked as a link of its own, and the helper's result counts as one value.
   */
  #addChanged(text: string, blocks: readonly Output[]): string | undefined {
    const withValues = blocks.filter((block) => block.#values.length > 0);
    const open = this.#open;
    if (!open || withValues.length === 0) {
      this.pieces.push(text);
      return undefined;
    }
    this.addValue(text);
    const warnings = withValues.map((block) =>
      block.#checkHosts(urlsIn(open, joinPieces(block.pieces))),
    );
    return warnings.find(Boolean);
  }

  /** Throws if a value moves one of the URLs to another host. Gives the text of the first warning. */
  #checkHosts(urls: readonly FoundUrl[]): string | undefined {
    const warnings = Array.from(
      segmentsOf(this.pieces, this.#start, this.#values, urls),
      checkHost,
    );
    return warnings.find(Boolean);
  }

  /**
   * Ends an attribute value or style, and throws if it is unsafe. It is checked as a whole, since
   * "java" and "script:" may come from two fields. The result is the text of a warning, if there is one.
   */
  close({ state, language }: CloseNode): string | undefined {
    const { pieces } = this;
    const start = this.#start;
    const values = this.#values;
    this.#open = undefined;
    const unquoted = state.mode === "value" && state.quote === "";
    if (!unquoted && language === "text") return undefined;
    const isJoined = values.length > 0 && pieces.length - start > 1;
    if (language === "url" && isJoined) fitToFollowing(pieces, start, values);
    if (language === "url" && this.#isSettled()) return undefined;
    const value = joinPieces(pieces.slice(start));
    // Otherwise the next attribute would become the value of this one.
    if (unquoted && value === "") pieces.push('""');
    const urls = urlsIn(state, value);
    for (const { url } of urls) {
      if (values.length > 0) assertSafeUrl(url);
      const link = localLink(url);
      if (link !== undefined) this.links.push(link);
    }
    return isJoined ? this.#checkHosts(urls) : undefined;
  }

  /**
   * Whether a URL needs no check: either the template wrote its scheme and host, or it is one value
   * that is a web address. Most URLs are one of the two.
   */
  #isSettled(): boolean {
    const first = this.pieces[this.#start] ?? "";
    return typeof first === "string"
      ? this.pieces.length === this.#start + 1 && WEB_URL.test(first)
      : FIXED_SCHEME_AND_HOST.test(first.text);
  }
}

/** The text before each block and after the last. Undefined unless `text` holds them all in order. */
function gapsBetween(text: string, blocks: readonly Output[]): string[] | undefined {
  const gaps: string[] = [];
  let end = 0;
  for (const block of blocks) {
    const rendered = joinPieces(block.pieces);
    const start = text.indexOf(rendered, end);
    if (start < 0) return undefined;
    gaps.push(text.slice(end, start));
    end = start + rendered.length;
  }
  return [...gaps, text.slice(end)];
}
