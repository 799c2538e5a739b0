import type { Address } from "../address/address";
import type { Problem } from "../errors";
import type { FilePart } from "../mime/file-part";
import type { TextPart } from "../mime/text-part";
import type { Part } from "../mime/tree";
import type { Leaves } from "../mime/load-files";
import { EMPTY_ENVIRONMENT, type Template, type TemplateSettings } from "../template/template";
import type { Dsn, Warning } from "./composed-mail";

/** A subject or body: literal text, a function of the data, or a template. */
export type TextSource = TextPart | Template | DataFunction;
export type DataFunction = (data: unknown) => unknown;

export const ADDRESS_FIELDS = ["to", "cc", "bcc", "replyTo"] as const;

/** A list that grows at its end without copying, so that many `addTo` calls stay linear. */
export interface Recipients {
  readonly before: Recipients | undefined;
  readonly added: readonly Address[];
  /** For a reply to all: the From address, which is known only at compose, is left out. */
  readonly excludesAuthor?: boolean | undefined;
  /** In place of `added`: gives the addresses once the data is there. */
  readonly make?: DataFunction;
  /** Whether this chunk or an earlier one has `make`. */
  readonly usesData?: boolean | undefined;
}

/** All that a Message has recorded. Nothing in it changes, so clones share it. */
export interface Draft {
  /** The sender that the message names as its own. */
  readonly sender: { readonly from: Address | undefined } | undefined;
  readonly from: Address | undefined;
  readonly fromData: DataFunction | undefined;
  /** `null` is the empty return path, `<>`. */
  readonly returnPath: Address | null | undefined;
  /** Undefined until a setter is called, even with nothing. */
  readonly to: Recipients | undefined;
  readonly cc: Recipients | undefined;
  readonly bcc: Recipients | undefined;
  readonly replyTo: Recipients | undefined;

  readonly subject: TextSource | undefined;
  readonly text: TextSource | undefined;
  readonly html: TextSource | undefined;
  readonly settings: TemplateSettings;
  readonly inlineCss: boolean;

  /** The inline items given with the HTML, which go when it is replaced. */
  readonly htmlInline: readonly FilePart[];
  readonly embedded: readonly FilePart[];
  /** A template folder's images by cid, already encoded. A mail gets those that its HTML shows. */
  readonly images: ReadonlyMap<string, FilePart>;
  readonly attachments: readonly FilePart[];
  /** Functions that give attachments. `position` is how many attachments were added before each. */
  readonly attachFromData: readonly { readonly make: DataFunction; readonly position: number }[];
  readonly alternatives: readonly Part[];
  readonly calendar: TextPart | undefined;
  readonly body: Part | undefined;
  readonly prepared: Leaves;

  readonly messageId: string | undefined;
  readonly domain: string | undefined;
  readonly dsn: Dsn | undefined;
  readonly encrypt: boolean;
  readonly date: string | undefined;
  /**
   * Finished header fields that may stand only once, by their name or the setter that writes them.
   */
  readonly fields: Readonly<Record<string, string>>;
  readonly customFields: readonly string[];

  /** Warnings from loading a template folder. Every mail from this draft repeats them. */
  readonly warnings: readonly Warning[];
  /** The calls of setters whose arguments were wrong. */
  readonly failedCalls: readonly {
    readonly setter: string;
    readonly problems: readonly Problem[];
  }[];
}

export const EMPTY_DRAFT: Draft = {
  sender: undefined,
  from: undefined,
  fromData: undefined,
  returnPath: undefined,
  to: undefined,
  cc: undefined,
  bcc: undefined,
  replyTo: undefined,
  subject: undefined,
  text: undefined,
  html: undefined,
  settings: { environment: EMPTY_ENVIRONMENT, schema: undefined, locale: "en", timeZone: "UTC" },
  inlineCss: false,
  htmlInline: [],
  embedded: [],
  images: new Map(),
  attachments: [],
  attachFromData: [],
  alternatives: [],
  calendar: undefined,
  body: undefined,
  prepared: new Map(),
  messageId: undefined,
  domain: undefined,
  dsn: undefined,
  encrypt: false,
  date: undefined,
  fields: {},
  customFields: [],
  warnings: [],
  failedCalls: [],
};

/** The chunks of a list, in the order in which they were added. */
export function chunksOfRecipients(recipients: Recipients | undefined): Recipients[] {
  const chunks: Recipients[] = [];
  for (let chunk = recipients; chunk; chunk = chunk.before) chunks.push(chunk);
  return chunks.reverse();
}

export function listOf(recipients: Recipients | undefined, from?: Address): readonly Address[] {
  const lists = chunksOfRecipients(recipients).map(({ added, excludesAuthor }) => {
    const author = excludesAuthor ? from?.address.toLowerCase() : undefined;
    return author ? added.filter(({ address }) => address.toLowerCase() !== author) : added;
  });
  return lists.length > 1 ? lists.flat() : (lists[0] ?? []);
}

/** Who gets the mail. A message whose recipients were never set goes to its From address. */
export function recipientsOf(
  draft: Draft,
  from: Address | undefined,
): Record<"to" | "cc" | "bcc", readonly Address[]> {
  const unaddressed = !draft.to && !draft.cc && !draft.bcc;
  return {
    to: unaddressed && from ? [from] : listOf(draft.to),
    cc: listOf(draft.cc, from),
    bcc: listOf(draft.bcc),
  };
}
