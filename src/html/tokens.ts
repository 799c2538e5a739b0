/** Where in an HTML document the next character stands. */
export interface HtmlState {
  /**
   * `value` is inside an attribute's value, `raw` inside `<script>` or `<style>`, and `declaration`
   * inside a doctype or anything else that a browser skips up to the next `>`.
   */
  readonly mode:
    | "text"
    | "comment"
    | "declaration"
    | "tag-name"
    | "tag"
    | "attr-name"
    | "after-name"
    | "before-value"
    | "value"
    | "raw";
  readonly tag: string;
  readonly attr: string;
  /** The quote around the value, or "". */
  readonly quote: string;
  /**
   * The name of the RCDATA element around this point (`title`, `textarea`), `conditional` inside
   * `<!--[if mso]>`, or "". A browser reads these as text or a comment, but some mail clients read
   * markup in them, so a value there must be safe for both.
   */
  readonly rcdataOrConditional: string;
  /**
   * The `type` of a `<script>`, or the `name` or `http-equiv` of a `<meta>`. It decides the
   * language of the content. It is "" if the tag has none, and `UNKNOWN_ROLE` if the data gives it.
   */
  readonly role: string;
}

export const UNKNOWN_ROLE = "?";

export const IN_TEXT: HtmlState = {
  mode: "text",
  tag: "",
  attr: "",
  quote: "",
  rcdataOrConditional: "",
  role: "",
};

/** The part of a text that is in one attribute value, or in a `<script>` or `<style>`. */
export interface Span {
  readonly state: HtmlState;
  readonly start: number;
  readonly end: number;
  /** Whether the value begins, and ends, in this text. A `{{value}}` splits it over two texts. */
  readonly opened: boolean;
  readonly closed: boolean;
}

/** Receives the tokens in order. Names are in lower case, and numbers are offsets in the text. */
export interface HtmlListener {
  span(span: Span): void;
  text?(start: number, end: number): void;
  /** Its value, if it has one, follows as a span. */
  attribute?(name: string, nameEnd: number): void;
  /** Comes after the tag's attributes. An end tag's name begins with "/". */
  tag?(name: string, nameEnd: number, isSelfClosing: boolean): void;
  /** A comment or declaration, or the opener of a conditional comment, from its "<". */
  comment?(start: number, end: number): void;
  /** Returns the listener for the inside of an RCDATA element or conditional. Default: this one. */
  listenerInside?(rcdataOrConditional: string, start: number, end: number): HtmlListener;
}
