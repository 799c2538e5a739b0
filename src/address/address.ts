import { hintOf } from "../base/explanation";
import { decodeWords } from "../encoding/decode-words";
import { quoted, singleLine } from "../encoding/text";
import { explainedProblem, messageError, MessageError, problemsOf, type Problem } from "../errors";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { hidesAddress, splitAddressList, unquote, type WrittenMailbox } from "./list-syntax";
import { checkMailbox, isCommonAddress } from "./mailbox-syntax";
import { invalidMailbox } from "./invalid-mailbox";
import { normalizeAddress, withoutPadding } from "./normalize";

const MAX_NORMALIZED_LENGTH = 10_000;
const MAX_PROBLEMS = 1_000;
const NAME_AND_ADDRESS = /^([^<>]*)<([^<>()\r\n]*)>$/;
const ADDRESS_AND_NAME = /^([^\s<>(),;"]+) *\(([^()@\\\r\n]*)\)$/;

const ONE_AT_A_TIME = hintOf(
  "Pass each address by itself, or split the string with Address.parseList.",
  "Give --to once for each address, and --from only one.",
);

/** One checked mailbox with its display name. Immutable. */
export class Address {
  /** The display name, or "". A line break in it has become a space. */
  readonly name: string;
  /** `local@domain` as it goes on the wire: an international domain is in A-labels. */
  readonly address: string;

  /** Takes a bare `local@domain`. Throws a `MessageError` if it is not valid. */
  constructor(address: string, name?: string | null) {
    if (typeof address !== "string") throw notStringError(address);
    if (name != null && (typeof name !== "string" || name.length > LIMITS.headerLength)) {
      const expected = `a string of at most ${LIMITS.headerLength} characters`;
      throw messageError(
        "address",
        `A display name must be ${expected}, not ${describeValue(name)}.`,
      );
    }
    const checked = isCommonAddress(address)
      ? { address }
      : checkMailbox(address.length > MAX_NORMALIZED_LENGTH ? address : normalizeAddress(address));
    if ("error" in checked) {
      const message = `${describeValue(address)} is not an address: ${checked.error}. Write it as "sam@example.com".`;
      const problem = { field: "address", message, invalidValue: invalidMailbox(address) };
      throw new MessageError([problem]);
    }
    this.name = name ? singleLine(name) : "";
    this.address = checked.address;
    Object.freeze(this);
  }

  /** The part after the "@", in lower case. */
  get domain(): string {
    return this.address.slice(this.address.lastIndexOf("@") + 1).toLowerCase();
  }

  /**
   * Reads one mailbox, `"x@y.z"` or `"Name <x@y.z>"`, and decodes the encoded words of an unquoted
   * name. Throws a `MessageError` on anything else.
   */
  static parse(text: string): Address {
    if (typeof text !== "string") throw notStringError(text);
    return fromWritten(splitMailbox(withoutPadding(text)));
  }

  /**
   * Reads an RFC 5322 address list, with groups flattened, comments dropped and encoded words
   * decoded. Throws a `MessageError` that lists every entry that is not valid.
   */
  static parseList(text: string): Address[] {
    if (typeof text !== "string") throw notStringError(text);
    if (text.length > LIMITS.listLength)
      throw messageError(
        "address",
        `The list has more than ${LIMITS.listLength} characters. Split it.`,
      );
    const written = splitAddressList(text);
    if (!written) {
      throw messageError(
        "address",
        `${describeValue(text)} has a quote or bracket with no partner. Close it.`,
      );
    }
    const problems: Problem[] = [];
    const list: Address[] = [];
    for (const mailbox of written) {
      if (problems.length >= MAX_PROBLEMS) break;
      try {
        list.push(fromWritten(mailbox));
      } catch (error) {
        problems.push(...problemsOf("address", error));
      }
    }
    if (problems.length === 0) return list;
    const outlookList = parseOutlookList(text);
    if (!outlookList) throw new MessageError(problems);
    return outlookList;
  }

  /** Whether {@link Address.parse} takes it. This checks the syntax and looks nothing up. */
  static isValid(text: unknown): boolean {
    try {
      Address.parse(text as string);
      return true;
    } catch {
      return false;
    }
  }

  /** `Name <x@y.z>`, readable and not encoded. {@link Address.parse} reads it back. */
  toString(): string {
    if (this.name === "") return this.address;
    const bare = !/[()<>[\]:;@\\,."\0-\x1f]| {2}|=\?/.test(this.name);
    return `${bare ? this.name : quoted(this.name)} <${this.address}>`;
  }
}

/** The name is decoded only after the split, so nothing in it can become an address. */
function fromWritten({ address, name, isLiteral }: WrittenMailbox): Address {
  return new Address(address, isLiteral ? name : decodeWords(name));
}

/**
 * Reads `Roe, Sam <sam@example.com>; Doe, Bo <bo@example.com>`, where semicolons or line ends
 * separate the entries and names have unquoted commas. Undefined if the text is not such a list.
 */
function parseOutlookList(text: string): Address[] | undefined {
  const entries = text.split(/[;\n]/).filter((entry) => entry.trim() !== "");
  // In `ann.example.com, Bo <bo@example.com>` the first word is a mistyped address, not a name.
  const isEntry = (entry: string): boolean =>
    Address.isValid(entry) && !/\.[a-z]{2,63},/i.test(entry);
  const isList = text.includes(",") && entries.length > 1 && entries.every(isEntry);
  return isList ? entries.map((entry) => Address.parse(entry)) : undefined;
}

function notStringError(value: unknown): MessageError {
  return messageError(
    "address",
    `Expected "sam@example.com" or { name, address }, got ${describeValue(value)}.`,
  );
}

/** Separates the display name from the address. Throws if the text is a list. */
function splitMailbox(text: string): WrittenMailbox {
  if (!/[\s<>,;(]/.test(text) || text.length > 2 * LIMITS.headerLength) {
    return { name: "", address: text };
  }
  // People do not quote names: in `Roe, Sam (Sales) <sam@example.com>` all of it is the name.
  const [, phrase, address] = NAME_AND_ADDRESS.exec(text) ?? [];
  if (phrase !== undefined && address !== undefined) {
    const name = phrase.trim();
    if (/^"(?:[^"\\]|\\.)*"$/s.test(name)) return { name: unquote(name), address, isLiteral: true };
    if (!hidesAddress(name, address)) return { name, address };
  }
  const [, bare, comment] = ADDRESS_AND_NAME.exec(text) ?? [];
  if (bare !== undefined && comment !== undefined) return { name: comment, address: bare };
  const [first, second] = splitAddressList(text) ?? [];
  if (second) {
    const reason = `${describeValue(text)} is a list, and one string is one mailbox.`;
    throw new MessageError([explainedProblem("address", { reason, hint: ONE_AT_A_TIME })]);
  }
  // The list parser drops blanks and comments, so its result counts only for `Name <address>`. A
  // bare "sam@example .com" is a typo, and must fail its check.
  return first && /^[^\r\n]*>(?: *\([^()]*\))?$/.test(text) ? first : { name: "", address: text };
}
