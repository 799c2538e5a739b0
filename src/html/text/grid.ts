import type { ParseBudget } from "../parse-budget";
import type { Element } from "../tree/element";
import type { Instruction, RowStart } from "./instructions";

const CELL: Instruction = { kind: "cell", span: 1 };
// The largest spans that HTML allows.
const MAX_SPANS = { colspan: 1000, rowspan: 65_534 };

/** Follows the rows of one table, to give each cell its column despite `colspan` and `rowspan`. */
export class Grid {
  readonly #budget: ParseBudget;
  /** For each column, the last row that a cell reaches down to. */
  readonly #lastRows: number[] = [];
  #row = 0;
  #column = 0;

  constructor(budget: ParseBudget) {
    this.#budget = budget;
  }

  nextRow(): void {
    this.#row++;
    this.#column = 0;
  }

  /** The instructions that begin a cell, after an empty cell for each that reaches down into it. */
  cell(element: Element | undefined): Instruction[] {
    const cells: Instruction[] = [];
    while ((this.#lastRows[this.#column] ?? 0) >= this.#row) {
      this.#budget.countNode();
      cells.push(CELL);
      this.#column++;
    }
    const span = this.#span(element, "colspan");
    const rows = this.#span(element, "rowspan");
    if (rows > 1) {
      this.#budget.spend(span);
      for (let at = 0; at < span; at++) this.#lastRows[this.#column + at] = this.#row + rows - 1;
    }
    this.#column += span;
    cells.push(span === 1 ? CELL : { kind: "cell", span });
    return cells;
  }

  #span(element: Element | undefined, name: keyof typeof MAX_SPANS): number {
    const span = parseInt(element?.read(name, this.#budget) ?? "", 10);
    return span > 1 ? Math.min(span, MAX_SPANS[name]) : 1;
  }
}

export function rowStartOf(row: Element, isFluid: boolean): RowStart {
  const section = row.name === "tr" ? row.parent : undefined;
  const last = row.children.findLast((child) => typeof child !== "string");
  return {
    kind: "row",
    isFluid,
    table: (section?.parent ?? row).index,
    isHeader: section?.name === "thead" || last?.name === "th",
  };
}
