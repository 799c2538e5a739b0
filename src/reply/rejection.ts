import type { Rejection, Stage } from "../errors";
import { classify } from "./classify";
import { meaningOf, type Meaning } from "./meaning";
import type { Reply, SmtpStep } from "./reply";
import { isDeadAddress } from "./rules";

const STAGES: Readonly<Record<Meaning["about"], Stage>> = {
  session: "connection",
  sender: "sender",
  recipient: "recipient",
  content: "data",
};

/** The entry for a recipient whom a reply refused. A code below 500 means that a retry may work. */
export function rejectionOf(address: string, step: SmtpStep, reply: Reply): Rejection {
  const meaning = meaningOf(step, reply);
  return withClassification({
    address,
    // Some temporary refusals have a permanent code. "550 Daily limit exceeded" is recorded as 450.
    code: meaning.isTemporary && reply.code >= 500 ? reply.code - 100 : reply.code,
    response: reply.text,
    stage: stageOf(step, meaning),
    ...(meaning.kind === "too-large" && { reason: meaning.kind }),
  });
}

function stageOf(step: SmtpStep, { kind, about }: Meaning): Stage {
  if (kind === "too-many-recipients") return "recipient";
  return step === "mail" ? "sender" : STAGES[about];
}

/**
 * Fills in `stage`, `reason` and `suppress` where an entry lacks them, as one does that comes from
 * a custom transport or was stored by an earlier release.
 */
export function withClassification(entry: Rejection): Rejection {
  if (entry.stage && entry.reason && entry.suppress !== undefined) return entry;
  const { code } = entry;
  const analysis = classify(String(entry.response));

  let stage = entry.stage ?? (code === 0 ? "connection" : "recipient");
  // Postfix refuses a sender only in its reply to RCPT.
  if (stage === "recipient" && analysis.isAboutSender) stage = "sender";

  let { reason } = analysis;
  // "User unknown" in reply to MAIL FROM or to a login is about the sender's own address. For the
  // recipient it means that the mail was blocked, and not that their address is dead.
  if (isDeadAddress(reason) && (stage === "sender" || stage === "connection"))
    reason = code < 500 ? "temporary" : "blocked";
  if (reason === "other" && code < 500) reason = "temporary";

  return {
    ...entry,
    stage,
    reason: entry.reason ?? reason,
    suppress: entry.suppress ?? (analysis.suppress && code >= 500 && stage === "recipient"),
  };
}
