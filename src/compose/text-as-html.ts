import { inSlices, WHOLE_CHARACTER } from "../encoding/text";
import { directionOfText } from "../html/direction";
import { urlsInText } from "../html/plain-text";
import { escapeHtml } from "../template/escape/markup";

const MAX_LENGTH_READ = 10_000;

/** HTML that shows plain text as a client would: with its lines and blanks, and with web links. */
export function textAsHtml(text: string): string {
  let html = "";
  let done = 0;
  for (const { url, start, end } of urlsInText(text)) {
    if (!/^(?:https?|mailto):/i.test(url)) continue;
    const label = asLines(text.slice(start, end));
    html += `${asLines(text.slice(done, start))}<a href="${escapeHtml(url)}">${label}</a>`;
    done = end;
  }
  html += asLines(text.slice(done));
  // "auto" would go by the first letter, which may be that of a name. URLs are in no language.
  const dir = directionOfText(text.slice(0, MAX_LENGTH_READ).replace(/:\/\/\S+/g, ""));
  return `<!doctype html>\n<html><body><div dir="${dir}">${html}</div></body></html>`;
}

/** Outlook ignores `white-space`, so line breaks and runs of blanks are written out. */
function asLines(text: string): string {
  return inSlices(text, WHOLE_CHARACTER, (slice) =>
    escapeHtml(slice)
      .replaceAll("\0", "\ufffd")
      .replace(/(?<=[\n ]) /g, "\u00a0")
      .replace(/\r\n?|\n/g, "<br>\n"),
  );
}
