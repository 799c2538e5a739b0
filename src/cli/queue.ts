import { didYouMean } from "../base/did-you-mean";
import { describeValue, sanitizeForLog } from "../base/sanitize";
import { bullmq } from "../queue/backend/bullmq";
import { readLocation } from "../queue/settings";
import type { FailedMail, PendingMail } from "../queue/status";
import { Store } from "../queue/store";
import { StoredMails } from "../queue/stored-mails";
import { UsageError, type Command, type Flags } from "./command";
import { duration, safeJson, table } from "./terminal";

/** What an action found or did, for a program and for a person. */
interface Report {
  readonly json: unknown;
  readonly text: string;
}

type Action = (mails: StoredMails) => Promise<Report>;

const ACTIONS = ["status", "failed", "retry", "remove"];
const MAX_ADDRESSES_SHOWN = 3;

export const queue: Command = async (operands, flags) => {
  const action = actionFor(operands, flags);
  const connection = flags.connection ?? process.env.QUEUE_URL;
  if (!/^(?:rediss?|postgres(?:ql)?):\/\//.test(connection ?? ""))
    throw new UsageError("Give the queue's redis: or postgres: URL in QUEUE_URL or --connection.");
  const location = readLocation(connection, flags.name);
  bullmq();
  const store = new Store(location);
  try {
    const { json, text } = await action(new StoredMails(store, location.backend.jobs));
    console.log(flags.json ? safeJson(json) : text);
    return 0;
  } finally {
    store.disconnect();
  }
};

function actionFor([name, id, ...rest]: readonly string[], { all }: Flags): Action {
  if (name !== undefined && !ACTIONS.includes(name))
    throw new UsageError(`${describeValue(name)} is not an action.${didYouMean(name, ACTIONS)}`);
  const hasOnlyId = id !== undefined && rest.length === 0 && !all;
  if (name === "status" && id === undefined && !all) return status;
  if (name === "failed" && id === undefined && !all) return failed;
  if (name === "retry" && id === undefined && all) return retryAll;
  if (name === "retry" && hasOnlyId) return (mails) => retry(mails, id);
  if (name === "remove" && hasOnlyId) return (mails) => remove(mails, id);
  throw new UsageError("queue takes status, failed, retry <id>, retry --all or remove <id>.");
}

async function status(mails: StoredMails): Promise<Report> {
  const health = await mails.health();
  const deferred = byLastError(await mails.deferred());
  const { waiting, delayed, active, failed: parked, oldestWaitingMs } = health;
  const blocks = [
    table([
      [
        "Waiting",
        waiting,
        oldestWaitingMs > 0 ? `oldest due: ${duration(oldestWaitingMs)} ago` : "",
      ],
      ["Delayed", delayed, ""],
      ["Active", active, ""],
      ["Failed", parked, ""],
    ]),
  ];
  if (deferred.length > 0) {
    const rows = deferred.map(({ code, count, id, nextAttemptAt, message }) => [
      code,
      count,
      nextAttemptAt?.toISOString() ?? "",
      id,
      message,
    ]);
    const heading = ["LAST ERROR", "MAILS", "NEXT ATTEMPT", "NEXT MAIL", "MESSAGE"];
    blocks.push(table([heading, ...rows]));
  }
  return {
    json: deferred.length > 0 ? { ...health, deferred } : health,
    text: blocks.join("\n\n"),
  };
}

/** The deferred mails that have one code of error, with the facts of the one that is due first. */
interface Deferrals extends Pick<PendingMail, "id" | "nextAttemptAt"> {
  readonly code: string;
  readonly message: string;
  count: number;
}

function byLastError(mails: readonly PendingMail[]): Deferrals[] {
  const groups = new Map<string, Deferrals>();
  for (const { id, lastError, nextAttemptAt } of mails) {
    if (!lastError) continue;
    const group = groups.get(lastError.code) ?? { ...lastError, count: 0, id, nextAttemptAt };
    group.count++;
    groups.set(lastError.code, group);
  }
  return [...groups.values()];
}

async function failed(mails: StoredMails): Promise<Report> {
  const parked = await mails.allFailed();
  const rows = parked.map((mail) => [
    mail.id,
    mail.failedAt.toISOString(),
    mail.code,
    recipientsOf(mail),
    mail.message,
  ]);
  const heading = ["ID", "FAILED AT", "CODE", "TO", "MESSAGE"];
  return { json: parked, text: rows.length > 0 ? table([heading, ...rows]) : "No mail is parked." };
}

function recipientsOf({ to }: FailedMail): string {
  const more = to.length - MAX_ADDRESSES_SHOWN;
  return to.slice(0, MAX_ADDRESSES_SHOWN).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

async function retry(mails: StoredMails, id: string): Promise<Report> {
  await mails.retry(id);
  return { json: { retried: 1 }, text: `The mail ${sanitizeForLog(id)} waits to be sent again.` };
}

async function retryAll(mails: StoredMails): Promise<Report> {
  const { failed: before } = await mails.counts();
  const retried = await mails.retryAll();
  const lines = [`Retried: ${retried}.`];
  if (before > retried)
    lines.push(
      `Left parked: ${before - retried}. These have expired or may have arrived, so retry each by its id if it should still go out.`,
    );
  return { json: { retried }, text: lines.join("\n") };
}

async function remove(mails: StoredMails, id: string): Promise<Report> {
  await mails.remove(id);
  return { json: { removed: 1 }, text: `The mail ${sanitizeForLog(id)} is removed.` };
}
