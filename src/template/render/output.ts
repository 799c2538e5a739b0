import { joinPieces, type TextPiece } from "../../encoding/text-pieces";
import { advanceContext, contextAt, type EscapeContext } from "../../html/escape-context";
import { localLink, urlsIn } from "../../html/links";
import type { HtmlState } from "../../html/tokens";
import { checkHost } from "../escape/host";
import { assertSafeUrl } from "../escape/url";
import type { CloseNode, TextNode } from "../program";
import type { RenderState } from "./render-state";
import { fitToFollowing, segmentsOf } from "./url-pieces";

const WEB_URL = /^https?:\/\/[\w-]+\./;
const FIXED_SCHEME_AND_HOST = /^(?:https?:\/\/[\w-]+\.[\w.-]+\/|mailto:)/;
const MAX_PIECES_BACK = 20;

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
  /** In a helper's block, the last pieces before the block. */
  #before: readonly TextPiece[] = [];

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

  /** The last pieces before this point, with those before the helper's block that it is in. */
  textBefore(): readonly TextPiece[] {
    return this.#before.length > 0
      ? this.#before.concat(this.pieces.slice(-MAX_PIECES_BACK))
      : this.pieces;
  }

  /** An output for one rendering of a helper's block. It goes on in the place where this one is. */
  fork(): Output {
    const inner = new Output();
    inner.#before = this.textBefore().slice(-MAX_PIECES_BACK);
    const context = this.context();
    if (!context) return inner;
    inner.open(context);
    inner.#read = { context, index: 0 };
    return inner;
  }

  /**
   * Adds what a block helper returned. Most helpers return their block unchanged, perhaps several
   * times. The block's own pieces are then added, so that its values are still known as values.
   */
  addBlocks(text: string, blocks: readonly Output[]): void {
    const gaps = gapsBetween(text, blocks);
    if (!gaps) return this.#addChanged(text, blocks);
    for (const [index, gap] of gaps.entries()) {
      if (gap !== "") this.pieces.push(gap);
      const block = blocks[index];
      if (!block) break;
      for (const at of block.#values) this.#values.push(this.pieces.length + at);
      for (const piece of block.pieces) this.pieces.push(piece);
    }
  }

  /**
   * For a helper that changes its block, as one does that wraps a link for tracking. The block is
   * checked as a link of its own, and the helper's result counts as one value.
   */
  #addChanged(text: string, blocks: readonly Output[]): void {
    const withValues = blocks.filter((block) => block.#values.length > 0);
    if (!this.#open || withValues.length === 0) {
      this.pieces.push(text);
      return;
    }
    for (const block of withValues) {
      const urls = urlsIn(this.#open, joinPieces(block.pieces));
      for (const segments of segmentsOf(block.pieces, 0, block.#values, urls)) checkHost(segments);
    }
    this.addValue(text);
  }

  /**
   * Ends an attribute value or style, and throws if it is unsafe. It is checked as a whole, since
   * "java" and "script:" may come from two fields.
   */
  close({ state, language, location }: CloseNode, rendering: RenderState): void {
    const { pieces } = this;
    const start = this.#start;
    const values = this.#values;
    this.#open = undefined;
    const unquoted = state.mode === "value" && state.quote === "";
    if (!unquoted && language === "text") return;
    const isJoined = values.length > 0 && pieces.length - start > 1;
    if (language === "url" && isJoined) fitToFollowing(pieces, start, values);
    if (language === "url" && this.#isSettled()) return;
    const value = joinPieces(pieces.slice(start));
    // Otherwise the next attribute would become the value of this one.
    if (unquoted && value === "") pieces.push('""');
    const urls = urlsIn(state, value);
    for (const { url } of urls) {
      if (values.length > 0) assertSafeUrl(url);
      const link = localLink(url);
      if (link !== undefined) this.links.push(link);
    }
    if (!isJoined) return;
    for (const segments of segmentsOf(pieces, start, values, urls)) {
      const reason = checkHost(segments);
      if (reason) rendering.warn({ code: "risky-link", location, reason });
    }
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
