import { classify } from "../../reply/classify";
import type { ParsedMail } from "../parse-mail";
import type { BounceParts } from "./bounce-parts";

const DAEMON =
  /mail(?:er)?[-_. ]?daemon|mail[-_. ]delivery[-_. ](?:sub)?system|mail delivery service/i;
/** Names under which both machines and people write. */
const ROLE =
  /^(?:post_?master|no-?reply|do-?not-?reply|(?:sys|mail)?admin|bounces?|root|.{1,64}-(?:admin|owner|bounces))(?:@|$)/i;
const PASSED_ON = /^\W{0,3}(?:re|fwd?|aw|wg|sv|tr|rv)\s?:/i;
const FAILURE_SUBJECT =
  /^\W{0,9}(?:undeliver|returned (?:e-?)?mail|failure notice|failed delivery|non-?delivery|(?:e-?mail |mail |message |permanent )?delivery (?:status|fail|has failed|notif|report|error|problem|delayed)|(?:mail|message) (?:could not be|not) delivered|mail (?:system error|failure)|warning: (?:message|could not)|unzustellbar|non remis|non recapitabile|onbestelbaar|no se puede entregar|配信不能|メールエラー)/i;
const FAILURE_WORDS =
  /(?:not|n't|unable to|failed to)(?: yet)?(?: be| been| able to)? deliver|undeliver|deliver\w* (?:\w+ ){0,5}(?:fail|error|delayed|aborted)|error (?:\w+ ){0,5}deliver|did not reach|(?:fatal|permanent) errors?|trouble deliver|transcript of session|(?:was|were) rejected|not a member of this|^[ <]{0,9}5[0-5]\d[ -]|送信できません|配信できません/im;
const AUTO_SUBJECT =
  /^\W{0,3}(?:auto(?:matic|mated)?[- _]?(?:reply|response)|automatische antwort|r[ée]ponse automatique|respuesta autom[aá]tica|risposta automatica|自動応答|自动回复)/i;
// A responder puts those words as a label before the subject. A person uses them in a sentence.
const AUTO_LABEL = new RegExp(`${AUTO_SUBJECT.source}\\s?[:：\\]】)]`, "i");
const AWAY_SUBJECT = /^\W{0,3}(?:out of (?:the )?office|abwesen|vacation|away from)/i;

/** What a mail's headers say of its author. */
interface Author {
  readonly isDaemon: boolean;
  readonly isRole: boolean;
  readonly isPostmaster: boolean;
  readonly hasNoReturnPath: boolean;
  readonly isAutomatic: boolean;
}

function authorOf({ headers, from }: ParsedMail): Author {
  const written = headers.get("from")?.slice(0, 300) ?? "-";
  const name = from?.address || (from?.name ?? "");
  const hasNoReturnPath = /^<\s?>$|^<?mailer-daemon/i.test(headers.get("return-path") ?? "");
  return {
    isDaemon: DAEMON.test(written) || /^(?:<>)?$/.test(written),
    isRole: ROLE.test(name),
    isPostmaster: /^post_?master/i.test(name),
    hasNoReturnPath,
    isAutomatic: hasNoReturnPath || !/^no/i.test(headers.get("auto-submitted") ?? "no"),
  };
}

/** Who wrote a mail: a mail system or an automatic responder. Undefined for a person or an app. */
export function originOf(mail: ParsedMail, parts: BounceParts): "system" | "responder" | undefined {
  const { headers, subject } = mail;
  const type = headers.get("content-type") ?? "";
  if (/disposition-notification|tlsrpt/i.test(type)) return undefined;
  if (/^multipart\/report/i.test(type) || headers.has("x-failed-recipients")) return "system";
  const author = authorOf(mail);
  if (parts.report !== "" && ownsReport(author, subject)) return "system";

  const start = parts.notice.slice(0, 3_000);
  const isResponse = isMarkedAsResponse(mail, author);
  const saysSo =
    AUTO_SUBJECT.test(subject) ||
    AWAY_SUBJECT.test(subject) ||
    /\bout of (?:the )?office/i.test(start.slice(0, 100));
  if (isResponse && saysSo) return "responder";
  if (tellsOfFailure(mail, author, start, parts.original !== "")) return "system";
  return isResponse ? "responder" : undefined;
}

/** Whether the author wrote the report that is attached, and did not just forward it. */
function ownsReport({ isDaemon, isAutomatic, isRole }: Author, subject: string): boolean {
  if (isDaemon || isAutomatic) return true;
  return !PASSED_ON.test(subject) && (isRole || FAILURE_SUBJECT.test(subject));
}

function isMarkedAsResponse({ headers, subject }: ParsedMail, { isAutomatic }: Author): boolean {
  const isHinted = AUTO_SUBJECT.test(subject) || AWAY_SUBJECT.test(subject);
  return (
    /^auto-replied/i.test(headers.get("auto-submitted") ?? "") ||
    AUTO_LABEL.test(subject) ||
    ["x-autoreply", "x-autorespond"].some((name) => headers.has(name)) ||
    /^auto[-_]reply/i.test(headers.get("precedence") ?? "") ||
    (isHinted && (isAutomatic || headers.has("in-reply-to")))
  );
}

/**
 * Whether a mail with only prose is a bounce. The less its author looks like a mail system, the
 * more evidence is needed.
 */
function tellsOfFailure(
  { headers, subject }: ParsedMail,
  author: Author,
  start: string,
  returnsMail: boolean,
): boolean {
  const inSubject = FAILURE_SUBJECT.test(subject);
  const inText = FAILURE_WORDS.test(start);
  if (author.isDaemon) return inSubject || inText || classify(start).isFirm;
  if (PASSED_ON.test(subject) || !(inSubject || inText)) return false;
  const isByHand = headers.has("user-agent") || /^(?:hi|hello|dear) \w/i.test(start.trim());
  if (author.hasNoReturnPath && (author.isPostmaster || (inSubject && inText))) return true;
  if (isByHand) return false;
  if (author.isPostmaster && inSubject) return true;
  const hasForm = (inSubject && inText && returnsMail) || headers.has("x-mlserver");
  // A parcel service also writes "could not be delivered", but gives no reason that fits mail.
  return author.isRole && hasForm && classify(start).isFirm;
}
