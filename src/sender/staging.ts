import { Address } from "../address/address";
import { asciiDomain } from "../address/mailbox-syntax";
import { distinctAddresses, readMailboxes } from "../address/mailboxes";
import { WrittenMail } from "../compose/composed-mail";
import { ConfigError, type Problem, type Rejection } from "../errors";
import { describeValue } from "../base/sanitize";
import type { SenderSettings } from "./settings/settings";

/** Gives the mail with the envelope that may be used, and those who were left out of it. */
export type Guard = (mail: WrittenMail) => { mail: WrittenMail; blocked: Rejection[] };

/** Keeps mail from real people. Only the envelope changes, so the mail looks as it would have. */
export function stagingGuard({ redirectTo, allowRecipients }: SenderSettings): Guard {
  if (redirectTo === undefined && !allowRecipients) return (mail) => ({ mail, blocked: [] });
  const targets = redirectTo === undefined ? [] : readTargets(redirectTo);
  // The targets are allowed too. Otherwise, when the queue retries one target that was deferred,
  // the mail would be redirected to all of them again.
  const rules = [...(allowRecipients ?? []), ...targets].map(readRule);
  const isAllowed = (address: string): boolean => rules.some((rule) => rule(address));

  return (mail) => {
    const allowed = mail.envelope.to.filter(isAllowed);
    const others = mail.envelope.to.filter((address) => !isAllowed(address));
    if (others.length === 0) return { mail, blocked: [] };
    if (targets.length === 0) {
      const response = "550 Not sent: the address is not in allowRecipients";
      return {
        mail: WrittenMail.readdress(mail, allowed),
        blocked: others.map((address) => ({
          address,
          code: 550,
          response,
          stage: "local",
          reason: "blocked",
          suppress: false,
        })),
      };
    }
    const message = `redirectTo sent the mail to ${targets.join(", ")} in place of ${others.length} of its recipients.`;
    const to = distinctAddresses([...allowed, ...targets].map((address) => new Address(address)));
    return {
      mail: WrittenMail.readdress(mail, to, [...mail.warnings, { code: "redirected", message }]),
      blocked: [],
    };
  };
}

function readTargets(input: unknown): string[] {
  const problems: Problem[] = [];
  const targets = readMailboxes("redirectTo", [input], problems);
  if (problems.length > 0 || targets.length === 0)
    throw new ConfigError("redirectTo", problems[0]?.message ?? "give at least one address.");
  return distinctAddresses(targets);
}

function readRule(rule: string | RegExp): (address: string) => boolean {
  // search() ignores the position that a pattern with the g flag keeps between calls.
  if (typeof rule !== "string") return (address) => address.search(rule) >= 0;
  const domain = asciiDomain(rule.trim().replace(/^\*?@/, ""))?.toLowerCase();
  if (domain !== undefined) return (address) => address.toLowerCase().endsWith(`@${domain}`);
  if (!Address.isValid(rule))
    throw new ConfigError(
      "allowRecipients",
      `${describeValue(rule)} is neither an address nor a domain such as "@example.com".`,
    );
  const exact = Address.parse(rule).address.toLowerCase();
  return (address) => address.toLowerCase() === exact;
}
