import { hintOf } from "../base/explanation";
import { CALL_OPTIONS } from "../base/options";
import type { Problem } from "../errors";
import { TextPart } from "../mime/text-part";
import type { Warning } from "./composed-mail";
import { usesData } from "./data/from-data";
import type { Draft } from "./draft";
import { TEXT_FIELDS } from "./merge";
import { warning } from "./review";

const OPTION_NAMES: readonly string[] = Object.values(CALL_OPTIONS).flat();
const ADVICE =
  "pass undefined first, as in send(message, undefined, options). The same holds for enqueue and compose.";

/**
 * Finds a call's options in the place of the data, as in `send(message, { signal })`. That adds a
 * problem if they can only be options, and gives a warning if they may be data.
 */
export function checkForOptions(draft: Draft, data: unknown, problems: Problem[]): Warning[] {
  if (typeof data !== "object" || data === null || readsData(draft)) return [];
  const keys = Object.keys(data);
  if (keys.length === 0 || !keys.every((key) => OPTION_NAMES.includes(key))) return [];
  if (canOnlyBeOptions(data)) {
    const message = `These are options, which come after the data: ${ADVICE}`;
    problems.push({ field: "data", message });
    return [];
  }
  const reason = `The data has only ${keys.join(" and ")}, which the message does not use.`;
  const hint = hintOf(`If these are options, they come after the data: ${ADVICE}`);
  return [warning("options-as-data", { reason, hint })];
}

function readsData(draft: Draft): boolean {
  return (
    draft.settings.schema !== undefined ||
    usesData(draft) ||
    TEXT_FIELDS.some((field) => draft[field] && !(draft[field] instanceof TextPart))
  );
}

/** An app's own data may well have a `key`, a `priority`, a `signal` or an `expiresInMs`. */
function canOnlyBeOptions(data: object): boolean {
  if ("signal" in data && data.signal instanceof AbortSignal) return true;
  return "keepBcc" in data || "allowPartial" in data || "delayMs" in data;
}
