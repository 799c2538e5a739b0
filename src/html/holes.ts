// A template's HTML is parsed once, with a hole in place of each value. A hole is the value's
// number between two NULs. No text can look like a hole, because its NULs become U+FFFD first.

import { inSlices, WHOLE_CHARACTER } from "../encoding/text";

/** Fixed text, and the numbers of the values that go between. */
export type Holed<Text = string> = readonly (Text | number)[];

export function hole(index: number): string {
  return `\0${index}\0`;
}

export function withoutNul(text: string): string {
  return hasHole(text)
    ? inSlices(text, WHOLE_CHARACTER, (slice) => slice.replaceAll("\0", "\ufffd"))
    : text;
}

export function hasHole(text: string): boolean {
  return text.includes("\0");
}

export function splitAtHoles(text: string): Holed {
  return text
    .split("\0")
    .map((part, index) => (index % 2 === 1 ? Number(part) : part))
    .filter((part) => part !== "");
}

export function holesIn(text: string): number[] {
  return hasHole(text) ? splitAtHoles(text).filter((part) => typeof part === "number") : [];
}

export function withoutHoles(text: string): string {
  return hasHole(text) ? text.replace(/\0\d+\0/g, "") : text;
}

export function fillHoles(parts: Holed, values: readonly string[]): string {
  let text = "";
  for (const part of parts) text += typeof part === "string" ? part : (values[part] as string);
  return text;
}
