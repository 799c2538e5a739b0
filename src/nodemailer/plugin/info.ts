import type { SentMessageInfo } from "nodemailer";
import { Address } from "../../address/address";
import type { Receipt } from "../../sender/receipt";
import type { TransactionFacts } from "../../transport/ledger";
import type { BuiltMail, MimeTree } from "./built-mail";
import { recipientError, type Respell } from "./errors";

/** What a sender or a queue says of a mail that it took. */
export type Outcome = Pick<
  Receipt,
  "messageId" | "accepted" | "rejected" | "response" | "serverId" | "transaction"
>;

/**
 * We write a domain in A-labels, and nodemailer does not always. An app must find the addresses of
 * its envelope in `accepted` and `rejected`.
 */
export function respellFor(tree: MimeTree): Respell {
  const valid = tree.getEnvelope().to.filter((address) => Address.isValid(address));
  const spellings = new Map(valid.map((address) => [Address.parse(address).address, address]));
  return (address) => spellings.get(address) ?? address;
}

/** The info object, with the fields that nodemailer's SMTP transport would give it. */
export function infoFor({ data, tree }: BuiltMail, outcome: Outcome): SentMessageInfo {
  const { from, to } = tree.getEnvelope();
  const { accepted, rejected, response, serverId, transaction } = outcome;
  const respell = respellFor(tree);
  // For `raw` mail, nodemailer makes up an id that is nowhere in the mail.
  const idInRaw = data.raw && !data.messageId && outcome.messageId;
  return {
    accepted: accepted.map(respell),
    rejected: rejected.map(({ address }) => respell(address)),
    ...(rejected.length > 0 && {
      rejectedErrors: rejected.map((entry) => recipientError(entry, respell)),
    }),
    ...(transaction && smtpFields(transaction, serverId)),
    response,
    envelope: { from: from || "", to },
    messageId: idInRaw || tree.messageId(),
  };
}

function smtpFields(facts: TransactionFacts, serverId: string | undefined): object {
  const ehlo = facts.ehlo
    .split("\n")
    .slice(1)
    .map((line) => line.slice(4).trim())
    .filter(Boolean);
  const serverMessageId = serverId && replacedMessageId(serverId, facts.host);
  return {
    ...(ehlo.length > 0 && { ehlo }),
    envelopeTime: Math.round(facts.envelopeMs),
    messageTime: Math.round(facts.dataMs),
    messageSize: facts.dataBytes,
    ...(serverMessageId && { serverMessageId }),
  };
}

/** The Message-ID that Microsoft 365 or SES has put in the place of the mail's own. */
export function replacedMessageId(serverId: string, host: string): string | undefined {
  if (serverId.toLowerCase().endsWith(".prod.outlook.com>")) return serverId;
  const labels = host.toLowerCase().split(".");
  const isAws = ["amazonaws.com", "awsapps.com"].includes(labels.slice(-2).join("."));
  const region = labels.find((label) => /^[a-z]{2}(?:-[a-z]+)+-\d+$/.test(label));
  if (!isAws || !region) return undefined;
  return `<${serverId.toLowerCase()}@${region === "us-east-1" ? "email" : region}.amazonses.com>`;
}
