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
   * What a browser takes for text or a comment up to one fixed end, while other clients may read
   * markup in it: `conditional` for Outlook's comments, an element such as `title`, or "".
   */
  readonly rcdataOrConditional: string;
  /** What the tag has said that it is: the `type` of a `<script>`, or the name of a `<meta>`; "?" if the data says it. */
  readonly role: string;
}

export const IN_TEXT: HtmlState = {
  mode: "text",
  tag: "",
  attr: "",
  quote: "",
  rcdataOrConditional: "",
  role: "",
};

/** The stretch of a text that is in one attribute value, or in a `<script>` or `<style>`. */
export interface Span {
  readonly state: HtmlState;
  readonly start: number;
  readonly end: number;
  /** Whether it begins, and ends, within this text. */
  readonly opened: boolean;
  readonly closed: boolean;
}

/** Hears of the tokens in order. Names are in lower case, and numbers are offsets in the text. */
export interface HtmlListener {
  span(span: Span): void;
  text?(start: number, end: number): void;
  /** Its value, if it has one, follows as a span. */
  attribute?(name: string, nameEnd: number): void;
  /** Comes after the tag's attributes. An end tag's name begins with "/". */
  tag?(name: string, nameEnd: number, isSelfClosing: boolean): void;
  /** A comment or declaration, or the opener of a conditional comment, from its "<". */
  comment?(start: number, end: number): void;
  /** Gives the listener for the markup in an enclosure. Without it, this one hears that too. */
  listenerInside?(rcdataOrConditional: string, start: number, end: number): HtmlListener;
}
