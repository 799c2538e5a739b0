export interface Field {
  /** In lower case. */
  readonly name: string;
  /** The whole field, with its name, its folds and its CRLF. */
  readonly text: string;
}

/** The fields of a header block. */
export function splitFields(head: string): Field[] {
  return head
    .split(/(?<=\r\n)(?=[^ \t])/)
    .map((text) => ({ name: text.slice(0, text.indexOf(":")).trim().toLowerCase(), text }));
}
