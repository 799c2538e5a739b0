import { UNKNOWN_ROLE, type HtmlListener, type HtmlState } from "./tokens";

const MARKUP = /<(?:[!?a-z/]|$)/gi;
const CONDITIONAL = /<!--\[if\b[^\]<>]*\]>/iy;
const EMPTY_COMMENT = /<!---?>/y;
const TAG = /<\/?(?:[a-z]|$)/iy;
const COMMENT_END = /--!?>/g;
const DECLARATION_END = />/g;
const TAG_NAME_END = /[\t\n\f\r />]/g;
const ATTR_NAME_END = /[\t\n\f\r />=]/g;
const UNQUOTED_END = /[\t\n\f\r >]/g;
const NOT_BLANK = /[^\t\n\f\r ]/g;
const NOT_BLANK_OR_SLASH = /[^\t\n\f\r /]/g;

function endTags(names: string): [string, RegExp][] {
  return names
    .split(" ")
    .map((name) => [name, new RegExp(`</${name}(?![^\\t\\n\\f\\r />])`, "gi")]);
}

/** The attributes that give `HtmlState.role`, by tag. */
const ROLE_ATTRIBUTES = new Map([
  ["script", ["type"]],
  ["meta", ["http-equiv", "name", "property", "itemprop"]],
]);
const RAW_END = new Map(endTags("script style"));
const RCDATA_END = new Map(endTags("title textarea xmp iframe noembed noframes"));

/** Follows `text` as a browser's tokenizer would, and gives the state at its end. */
export function scanHtml(from: HtmlState, text: string, listener: HtmlListener): HtmlState {
  const scanner = new Scanner(from, text, listener);
  scanner.run();
  return scanner.state;
}

class Scanner {
  #mode: HtmlState["mode"];
  #tag: string;
  #attr: string;
  #quote: string;
  #rcdataOrConditional: string;
  #role: string;
  #text: string;
  #listener: HtmlListener;
  #at = 0;
  /** Where the current comment began, or where the name of the current tag ended. */
  #mark = 0;
  /** Whether a value or raw element has begun, and the listener has had no span for it yet. */
  #opened = false;
  /** Whether `#text` is cut off for now at the end of an RCDATA element or conditional comment. */
  #isTruncated = false;

  constructor(from: HtmlState, text: string, listener: HtmlListener) {
    this.#mode = from.mode;
    this.#tag = from.tag;
    this.#attr = from.attr;
    this.#quote = from.quote;
    this.#rcdataOrConditional = from.rcdataOrConditional;
    this.#role = from.role;
    this.#text = text;
    this.#listener = listener;
  }

  get state(): HtmlState {
    return {
      mode: this.#mode,
      tag: this.#tag,
      attr: this.#attr,
      quote: this.#quote,
      rcdataOrConditional: this.#rcdataOrConditional,
      role: this.#role,
    };
  }

  run(): void {
    while (this.#hasMore()) {
      if (this.#rcdataOrConditional) this.#scanRcdataOrConditional();
      else this.#step();
    }
  }

  #hasMore(): boolean {
    return this.#at < this.#text.length || this.#opened;
  }

  /**
   * Scans the inside of an element such as `<title>`, or of `<!--[if mso]>`, as markup. A browser
   * ends these at their closing text wherever it stands, even in `<title><a href="</title>`, so the
   * text is cut off there while the inside is scanned.
   */
  #scanRcdataOrConditional(): void {
    const text = this.#text;
    const listener = this.#listener;
    const kind = this.#rcdataOrConditional;
    const end = this.#find(RCDATA_END.get(kind) ?? COMMENT_END);
    this.#listener = listener.listenerInside?.(kind, this.#at, end) ?? listener;
    this.#text = text.slice(0, end);
    this.#isTruncated = end < text.length;
    while (this.#hasMore()) this.#step();
    if (!this.#isTruncated) return;
    this.#text = text;
    this.#listener = listener;
    this.#isTruncated = false;
    this.#rcdataOrConditional = "";
    this.#toText();
    if (kind === "conditional") this.#at = text.indexOf(">", end) + 1;
  }

  #step(): void {
    switch (this.#mode) {
      case "text":
        return this.#inText();
      case "comment":
      case "declaration":
        return this.#inComment();
      case "tag-name":
      case "attr-name":
        return this.#inName();
      case "after-name":
        if (!this.#skipTo(NOT_BLANK)) return;
        if (this.#text[this.#at] !== "=") return this.#toTag();
        this.#at++;
        this.#mode = "before-value";
        return;
      case "tag":
        return this.#inTag();
      case "before-value": {
        if (!this.#skipTo(NOT_BLANK)) return;
        const first = this.#text.charAt(this.#at);
        this.#quote = first === '"' || first === "'" ? first : "";
        this.#at += this.#quote.length;
        this.#mode = "value";
        this.#opened = true;
        return;
      }
      case "value":
      case "raw":
        return this.#inValue();
    }
  }

  #inText(): void {
    const start = this.#at;
    const isFound = this.#skipTo(MARKUP);
    if (this.#at > start) this.#listener.text?.(start, this.#at);
    if (!isFound) return;
    this.#mark = this.#at;
    if (this.#isAt(TAG)) {
      this.#tag = this.#text[this.#at + 1] === "/" ? "/" : "";
      this.#at += 1 + this.#tag.length;
      this.#mode = "tag-name";
    } else if (this.#isAt(CONDITIONAL)) {
      this.#at = CONDITIONAL.lastIndex;
      this.#listener.comment?.(this.#mark, this.#at);
      this.#rcdataOrConditional ||= "conditional";
    } else if (this.#isAt(EMPTY_COMMENT)) {
      this.#at = EMPTY_COMMENT.lastIndex;
    } else {
      this.#mode = this.#text.startsWith("<!--", this.#at) ? "comment" : "declaration";
      this.#at += this.#mode === "comment" ? 4 : 2;
    }
  }

  #inComment(): void {
    if (!this.#skipTo(this.#mode === "comment" ? COMMENT_END : DECLARATION_END)) return;
    this.#at = this.#text.indexOf(">", this.#at) + 1;
    this.#listener.comment?.(this.#mark, this.#at);
    this.#mode = "text";
  }

  #inName(): void {
    const start = this.#at;
    const isTag = this.#mode === "tag-name";
    const isWhole = this.#skipTo(isTag ? TAG_NAME_END : ATTR_NAME_END);
    const name = this.#text.slice(start, this.#at).toLowerCase();
    if (isTag) this.#tag += name;
    else this.#attr += name;
    if (!isWhole) return;
    if (isTag) this.#mark = this.#at;
    else this.#listener.attribute?.(this.#attr, this.#at);
    this.#mode = isTag ? "tag" : "after-name";
  }

  #inTag(): void {
    const start = this.#at;
    if (!this.#skipTo(NOT_BLANK_OR_SLASH)) return;
    const first = this.#text.charAt(this.#at);
    this.#at++;
    if (first !== ">") {
      this.#mode = "attr-name";
      this.#attr = first.toLowerCase();
      return;
    }
    const tag = this.#tag;
    const isSelfClosing = this.#at - 2 >= start && this.#text[this.#at - 2] === "/";
    this.#listener.tag?.(tag, this.#mark, isSelfClosing);
    if (RAW_END.has(tag)) {
      this.#mode = "raw";
      this.#opened = true;
      return;
    }
    // In SVG and XHTML, <title/> has no content.
    if (RCDATA_END.has(tag) && !isSelfClosing) this.#rcdataOrConditional ||= tag;
    this.#toText();
  }

  #inValue(): void {
    const start = this.#at;
    const quote = this.#quote;
    const text = this.#text;
    const isRaw = this.#mode === "raw";
    const found = quote
      ? text.indexOf(quote, start)
      : this.#find(isRaw ? (RAW_END.get(this.#tag) as RegExp) : UNQUOTED_END);
    const end = found < 0 ? text.length : found;
    const closed = end < text.length || this.#isTruncated;
    this.#listener.span({ state: this.state, start, end, opened: this.#opened, closed });
    if (this.#isRoleAttribute())
      this.#role =
        this.#opened && closed ? text.slice(start, end).trim().toLowerCase() : UNKNOWN_ROLE;
    this.#opened = false;
    this.#at = Math.min(end + quote.length, text.length);
    if (closed && isRaw) this.#toText();
    else if (closed) this.#toTag();
  }

  /** The first role of a tag counts, except that `http-equiv` replaces an earlier one. */
  #isRoleAttribute(): boolean {
    if (this.#role !== "" && this.#attr !== "http-equiv") return false;
    return ROLE_ATTRIBUTES.get(this.#tag)?.includes(this.#attr) ?? false;
  }

  #toTag(): void {
    this.#mode = "tag";
    this.#attr = "";
    this.#quote = "";
  }

  #toText(): void {
    this.#mode = "text";
    this.#tag = "";
    this.#attr = "";
    this.#quote = "";
    this.#role = "";
  }

  #isAt(sticky: RegExp): boolean {
    sticky.lastIndex = this.#at;
    return sticky.test(this.#text);
  }

  #find(pattern: RegExp): number {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.#text)?.index ?? this.#text.length;
  }

  /** Moves to the next match. If there is none, moves to the end and returns false. */
  #skipTo(pattern: RegExp): boolean {
    this.#at = this.#find(pattern);
    return this.#at < this.#text.length;
  }
}
