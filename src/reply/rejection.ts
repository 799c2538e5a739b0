import type { Rejection, Stage } from "../errors";
import { classify } from "./classify";
import { meaningOf, type Meaning } from "./meaning";
import type { Reply, SmtpStep } from "./reply";

const STAGES: Readonly<Record<Meaning["about"], Stage>> = {
  session: "connection",
  sender: "sender",
  recipient: "recipient",
  content: "data",
};

/** The entry for a recipient whom a reply left without the mail. A code below 500 means that it is still owed. */
export function rejectionOf(address: string, step: SmtpStep, reply: Reply): Rejection {
  const { isTemporary, about, kind } = meaningOf(step, reply);
  return withClassification({
    address,
    // Where a permanent code stands for a passing refusal, the entry has its temporary twin.
    code: isTemporary && reply.code >= 500 ? reply.code - 100 : reply.code,
    response: reply.text,
    stage:
      kind === "too-many-recipients" ? "recipient" : step === "mail" ? "sender" : STAGES[about],
    ...(kind === "too-large" && { reason: kind }),
  });
}

/**
 * Adds what an entry lacks of `stage`, `reason` and `suppress`. One from a custom transport, or stored
 * by an earlier release, has none of them.
 */
export function withClassification(entry: Rejection): Rejection {
  if (entry.stage && entry.reason && entry.suppress !== undefined) return entry;
  const { code } = entry;
  const response = String(entry.response);
  const { reason, suppress, isAboutSender } = classify(response);
  const given = entry.stage ?? (code === 0 ? "connection" : "recipient");
  // Postfix holds its verdict on the sender back until RCPT.
  const stage = given === "recipient" && isAboutSender ? "sender" : given;
  // Words of a dead address, said of the sender or the session, are about ours.
  const isMisread =
    (stage === "sender" || stage === "connection") && /^unknown-|^disabled-/.test(reason);
  const isOpen = code < 500 && (reason === "other" || isMisread);
  return {
    ...entry,
    stage,
    reason: entry.reason ?? (isOpen ? "temporary" : isMisread ? "blocked" : reason),
    suppress: entry.suppress ?? (suppress && code >= 500 && stage === "recipient"),
  };
}
