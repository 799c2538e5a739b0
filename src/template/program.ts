import type { SourceLocation } from "../base/explanation";
import type { FixedText } from "../encoding/text-pieces";
import type { Language } from "../html/language";
import type { HtmlState } from "../html/tokens";
import type { Escaping } from "./escape/escaper";
import type { ValueFormat } from "./helpers/helper-options";
import type { Helper } from "./helpers/helper";
import type { TemplateSource } from "./compile/source";

/** A partial's source for each kind of template. The subject counts as text. */
export type PartialSources = Readonly<Partial<Record<Mode, TemplateSource>>>;
export type Mode = "html" | "text";

/** The names that a template may use besides its data. Never changed: adding makes a new one. */
export interface Environment {
  readonly helpers: ReadonlyMap<string, Helper>;
  readonly partials: ReadonlyMap<string, PartialSources>;
}

/** A name in the data, such as `order.total`, `../name` or `@index`. */
export interface Path {
  readonly kind: "path";
  /** The context `depth` levels up, the `@` variables, or a block parameter. */
  readonly from: "context" | "data" | symbol;
  readonly depth: number;
  readonly parts: readonly string[];
  readonly written: string;
  /**
   * Whether the first part may name a `key=value` argument of an enclosing partial. The compiler
   * clears it where it can, which saves the renderer a search.
   */
  mayBeArgument: boolean;
  readonly location: SourceLocation;
}

export interface Call {
  readonly kind: "call";
  readonly name: string;
  readonly helper: Helper;
  /** Whether the app added the helper. */
  readonly isCustom: boolean;
  /** Set where the helper can be called with no options object. */
  readonly format: ValueFormat | undefined;
  readonly args: readonly Expression[];
  readonly hash: Hash;
  readonly location: SourceLocation;
}

export type Expression = Path | Call | { readonly kind: "literal"; readonly value: unknown };
export type Hash = readonly (readonly [string, Expression])[];

export interface Body {
  readonly nodes: Node[];
  /** The block parameters, `as |item index|`. */
  readonly params: readonly symbol[];
  /** The nodes paired up for the renderer, which fills this in at its first visit. */
  steps: readonly RenderStep[] | undefined;
}

/**
 * A fixed text and the node after it. All steps have the same fields, so V8 reads them much faster
 * than it reads the many kinds of node.
 */
export interface RenderStep {
  readonly text: TextNode | undefined;
  readonly value: ValueNode | undefined;
  readonly other: OtherNode | undefined;
}

export interface TextNode {
  readonly kind: "text";
  readonly text: FixedText;
  readonly links: readonly string[];
}

export interface ValueNode {
  readonly kind: "value";
  readonly value: Expression;
  /** Undefined in text, and for triple braces. */
  readonly escaping: Escaping | undefined;
  /** Set in a text template, if the value may be a part of a link. `following` is the text after it. */
  readonly inText: { readonly following: string } | undefined;
  /** Whether it stands between tags, where HTML may be put. */
  readonly inMarkup: boolean;
  readonly written: string;
  readonly location: SourceLocation;
}

interface Branches {
  readonly body: Body;
  readonly inverse: Body;
  readonly location: SourceLocation;
}

export interface BlockNode extends Branches {
  /** `section` is `{{#name}}` with no helper of that name. */
  readonly kind: "if" | "each" | "with" | "section";
  readonly value: Expression;
  readonly includeZero: boolean;
}

export interface HelperBlockNode extends Branches {
  readonly kind: "helper";
  readonly call: Call;
  readonly inMarkup: boolean;
}

export interface PartialNode {
  readonly kind: "partial";
  readonly context: Expression | undefined;
  readonly hash: Hash;
  readonly indent: string;
  /** A partial that the data names is compiled on first use. */
  readonly target: Body | { readonly name: Expression; resolve(name: string): Body };
  readonly location: SourceLocation;
}

/**
 * Ends an attribute value or a style that has a Handlebars tag in it, as in `href="/a/{{id}}"`. The
 * renderer checks all that it wrote since the `open` node as one value.
 */
export interface CloseNode {
  readonly kind: "close";
  readonly state: HtmlState;
  readonly language: Language;
  readonly location: SourceLocation;
}

export type OtherNode =
  | { readonly kind: "open"; readonly state: HtmlState; readonly location: SourceLocation }
  | CloseNode
  | BlockNode
  | HelperBlockNode
  | PartialNode;

/** A template with its partials put in place and every escaper chosen. */
export type Node = TextNode | ValueNode | OtherNode;

export function newBody(nodes: Node[] = [], params: readonly symbol[] = []): Body {
  return { nodes, params, steps: undefined };
}
