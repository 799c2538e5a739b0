import { processWide } from "../../../base/copies";
import { warnProcess } from "../../../base/warn";

const SENDERS_TO_WARN_AT = 10;

/** Counts a Sender that now holds sessions to this server (+1), or no longer does (-1). */
export function countSender(server: string, change: 1 | -1): void {
  const { counts, warned } = processWide("sendersByServer.1", {
    counts: new Map<string, number>(),
    warned: new Set<string>(),
  });
  const count = (counts.get(server) ?? 0) + change;
  if (count > 0) counts.set(server, count);
  else counts.delete(server);
  if (count < SENDERS_TO_WARN_AT || warned.has(server)) return;
  warned.add(server);
  warnProcess(
    `${count} Senders hold connections to ${server}, which may soon refuse more. Make one Sender and keep it, or call close() on each Sender after its last send.`,
  );
}
