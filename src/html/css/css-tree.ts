import type * as CssTree from "css-tree";
import { lazy } from "../../base/lazy";

// Only these small entry points are loaded. The main one would load the grammar of all of CSS.
export const tokenizer = lazy(
  () => require("css-tree/tokenizer") as Pick<typeof CssTree, "tokenize" | "tokenTypes">,
);
export const selectorParser = lazy(
  () => require("css-tree/selector-parser") as typeof CssTree.parse,
);
export const utilities = lazy(() => require("css-tree/utils") as Pick<typeof CssTree, "ident">);
