import type { ParseBudget } from "../parse-budget";
import type { Element } from "../tree/element";

const NUMERALS = Object.entries({
  m: 1000,
  cm: 900,
  d: 500,
  cd: 400,
  c: 100,
  xc: 90,
  l: 50,
  xl: 40,
  x: 10,
  ix: 9,
  v: 5,
  iv: 4,
  i: 1,
});

/** Gives the marker of each item of a list in turn, such as "* " or "2. ". */
export function markersOf(list: Element, budget: ParseBudget): (item: Element) => string {
  if (list.name !== "ol") return () => "* ";
  const numberIn = (element: Element, attribute: string): number | undefined => {
    const digits = /^\s*-?\d{1,9}(?!\d)/.exec(element.read(attribute, budget) ?? "");
    return digits ? Number(digits[0]) : undefined;
  };
  const type = list.read("type", budget) ?? "1";
  const step = list.has("reversed") ? -1 : 1;
  const count = list.children.filter((child) => typeof child === "object").length;
  let next = numberIn(list, "start") ?? (step < 0 ? count : 1);
  return (item) => {
    const number = numberIn(item, "value") ?? next;
    next = number + step;
    const label = labelOf(number, type);
    return `${type === "A" || type === "I" ? label.toUpperCase() : label}. `;
  };
}

function labelOf(number: number, type: string): string {
  if (!/^[ai]$/i.test(type) || number < 1 || number > 3999) return String(number);
  let label = "";
  let left = number;
  if (/a/i.test(type)) {
    for (; left > 0; left = Math.floor((left - 1) / 26))
      label = String.fromCharCode(97 + ((left - 1) % 26)) + label;
  } else {
    for (const [numeral, worth] of NUMERALS) for (; left >= worth; left -= worth) label += numeral;
  }
  return label;
}
