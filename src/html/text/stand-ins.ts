import { Gap } from "./instructions";
import type { Word } from "./word";

const MAX_REPEATING_WORDS = 20;

/** Leaves out the stand-ins that are repeated, and gives the place of each to the next word. */
export function leaveOutRepeats(words: readonly Word[]): void {
  for (let at = 0; at < words.length - 1; at++) {
    const word = words[at] as Word;
    const next = words[at + 1] as Word;
    if (word.role === "stand-in") leaveOutIfRepeated(words, at);
    if (word.role !== "left out") continue;
    if (word.gap > next.gap) next.gap = word.gap;
    next.indent = word.indent;
    next.markers = word.markers;
  }
}

/** Leaves out an image's alt text if the next words begin with it, as a product's name does. */
function leaveOutIfRepeated(words: readonly Word[], index: number): void {
  const alt = words[index] as Word;
  const next = words[index + 1];
  if (alt.opening !== "" || next?.role !== "text") return;
  // An image that ends a sentence is a word of it, whatever the next line says.
  const endsLine = index > 0 && alt.gap < Gap.cell && next.gap >= Gap.line;
  if (endsLine || next.markers !== "") return;
  const last = lastRepeating(words, index + 1, alt.text);
  if (!last) return;
  // The image's link must not be lost, so the words take it over unless they have another.
  if (alt.closing !== "" && last.closing !== "" && alt.closing !== last.closing) return;
  last.closing ||= alt.closing;
  last.isLink ||= alt.isLink;
  alt.role = "left out";
}

/** The word in which the words from `start` on finish saying `text`, if they do say it. */
function lastRepeating(words: readonly Word[], start: number, text: string): Word | undefined {
  let rest = text.toLowerCase();
  for (const word of words.slice(start, start + MAX_REPEATING_WORDS)) {
    const said = word.text.toLowerCase();
    // "Mugs" does not repeat "Mug".
    if (said.startsWith(rest))
      return /[\p{L}\d]/u.test(said.charAt(rest.length)) ? undefined : word;
    if (!rest.startsWith(said)) return undefined;
    rest = rest.slice(said.length).trimStart();
  }
  return undefined;
}
