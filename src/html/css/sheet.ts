import { BoundedCache } from "../bounded-cache";
import { readSelectors, type Selector } from "./selector";
import { readDeclarations, readRules, type Declarations, type RuleText } from "./syntax";

/** A style rule that holds on every screen. Its parts are parsed on first use. */
export class Rule {
  readonly text: RuleText;
  #selectors: readonly Selector[] | undefined;
  #declarations: Declarations | undefined;

  constructor(text: RuleText) {
    this.text = text;
  }

  /** Empty if they are not valid. */
  get selectors(): readonly Selector[] {
    this.#selectors ??= readSelectors(this.text.selectors) ?? [];
    return this.#selectors;
  }

  get declarations(): Declarations {
    this.#declarations ??= readDeclarations(this.text.block);
    return this.#declarations;
  }
}

// HTML from a function is new for each mail, but its sheets seldom are. A sheet may hold a mail's
// values, so the cache is held weakly, and lasts only until the next full garbage collection.
let cache: WeakRef<BoundedCache<string, readonly Rule[]>> | undefined;
const CAPACITY = 400_000;
const WEIGHT_OF_ENTRY = 100;

export function readSheet(css: string): readonly Rule[] {
  let sheets = cache?.deref();
  if (!sheets) {
    sheets = new BoundedCache(CAPACITY);
    cache = new WeakRef(sheets);
  }
  let rules = sheets.get(css);
  if (!rules) {
    // Copy the text. In V8 a slice would keep the whole mail that it was cut from in memory.
    const own = Buffer.from(css, "utf16le").toString("utf16le");
    rules = readRules(own).map((text) => new Rule(text));
    sheets.set(own, rules, own.length + WEIGHT_OF_ENTRY);
  }
  return rules;
}
