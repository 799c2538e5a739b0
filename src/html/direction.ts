import { BoundedCache } from "./bounded-cache";
import { scanHtml } from "./scanner";
import { IN_TEXT } from "./tokens";

export type Direction = "ltr" | "rtl";

const RTL_SCRIPTS = ["Adlm", "Arab", "Hebr", "Mand", "Nkoo", "Rohg", "Samr", "Syrc", "Thaa"];
const RTL_CHARACTER = new RegExp(`[${RTL_SCRIPTS.map((name) => `\\p{sc=${name}}`).join("")}]`, "u");

const byLocale = new BoundedCache<string, Direction>(1_000);

/** The script decides, so `az-Arab` is right to left, and `ar-Latn` is not. */
export function directionOfLocale(locale: string): Direction {
  let direction = byLocale.get(locale);
  if (!direction) {
    const { script = "" } = new Intl.Locale(locale).maximize();
    // "Aran" is the Nastaliq style of Arabic script, in which Urdu is written.
    direction = RTL_SCRIPTS.includes(script) || script === "Aran" ? "rtl" : "ltr";
    byLocale.set(locale, direction, 1);
  }
  return direction;
}

export function hasRtlCharacter(text: string): boolean {
  return RTL_CHARACTER.test(text);
}

/** A third of the letters is enough, since such text often has names and brands in Latin letters. */
export function directionOfText(text: string): Direction {
  let letters = 0;
  let rtlLetters = 0;
  for (const [letter] of text.matchAll(/\p{L}/gu)) {
    letters++;
    if (hasRtlCharacter(letter)) rtlLetters++;
  }
  return rtlLetters > 0 && 3 * rtlLetters >= letters ? "rtl" : "ltr";
}

/** The text of HTML, without its tags, styles and entities. */
export function shownTextOf(html: string): string {
  let shown = "";
  scanHtml(IN_TEXT, html, {
    span() {},
    text(start, end) {
      shown += `${html.slice(start, end).replace(/&#?\w+;/g, "")} `;
    },
  });
  return shown;
}
