/** The fields of a header block, each with its folds and its CRLF. Names are in lower case. */
export function splitFields(head: string): { name: string; text: string }[] {
  return head
    .split(/(?<=\r\n)(?=[^ \t])/)
    .map((text) => ({ name: text.slice(0, text.indexOf(":")).trim().toLowerCase(), text }));
}
