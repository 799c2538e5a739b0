import { withoutNul } from "../../html/holes";
import { assertLength, ParseBudget } from "../../html/parse-budget";
import { readDocument } from "../../html/tree/document";
import { lineAt } from "../../loader/text-file";
import type { ParsedMail } from "../../read/index";
import { anchorsOf, type Anchor } from "./anchors";
import { boxesOf, type Box } from "./boxes";
import { OutlookMarkup } from "./outlook-markup";
import { OUTLOOK, RULES, type Breakage, type Context } from "./rules";

/** Something in a mail's HTML that will break in a mail client. */
export interface Finding {
  /** The name of the rule. */
  readonly code: string;
  readonly clients: readonly string[];
  /** Names the clients, what the reader will see, and the fix. */
  readonly message: string;
  readonly anchors: readonly Anchor[];
}

type Mail = Pick<ParsedMail, "html" | "attachments">;

const NOT_CHECKED: Finding = {
  code: "not-checked",
  clients: [],
  message:
    "The HTML is too large or too deeply nested to be checked for mail clients. Shorten it, and close its tags.",
  anchors: [],
};

/** The first finding of each rule, in the order of the HTML. */
export function findingsIn({ html = "", attachments }: Mail): Finding[] {
  const budget = new ParseBudget();
  const filesByUrl = new Map(attachments.toReversed().map((file) => [`cid:${file.cid}`, file]));
  try {
    assertLength(html.length);
    const document = readDocument(withoutNul(html), budget);
    const context = { outlook: new OutlookMarkup(document), filesByUrl, budget };
    const boxes = boxesOf(document, context.outlook, budget);
    return Object.keys(RULES)
      .flatMap((code) => firstFinding(code, html, boxes, context) ?? [])
      .sort((a, b) => offsetOf(a) - offsetOf(b));
  } catch {
    // The reader throws when the HTML is past one of its limits.
    return [NOT_CHECKED];
  }
}

/** The findings, each with its line in the mail's HTML. */
export function findingsByLine(mail: Mail): (Omit<Finding, "anchors"> & { line: number })[] {
  return findingsIn(mail).map((finding) => {
    const { code, clients, message } = finding;
    return { code, clients, message, line: lineAt(mail.html ?? "", offsetOf(finding)) };
  });
}

function offsetOf({ anchors }: Finding): number {
  return anchors[0]?.start ?? 0;
}

function firstFinding(
  code: string,
  html: string,
  boxes: readonly Box[],
  context: Context,
): Finding | undefined {
  for (const box of boxes) {
    const breakage = RULES[code]?.(box, context);
    const clients = breakage ? clientsThatSee(breakage, box) : [];
    if (!breakage || clients.length === 0) continue;
    return {
      code,
      clients,
      message: `In ${new Intl.ListFormat("en-GB").format(clients)}, ${breakage.effect}. ${breakage.fix}`,
      anchors: anchorsOf(html, { element: box.element, ...breakage }, context.filesByUrl),
    };
  }
  return undefined;
}

function clientsThatSee({ clients, declared }: Breakage, box: Box): readonly string[] {
  const isKept = box.isKeptFromOutlook || declared?.isKeptFromOutlook;
  return isKept ? clients.filter((client) => client !== OUTLOOK) : clients;
}
