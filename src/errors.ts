import { sameInEveryCopy } from "./base/copies";
import { advised, withAdviceOf, type Advice } from "./base/mend";
import { sanitizeForLog, sanitizeLinesForLog, describeValue } from "./base/sanitize";

/** The base of every error that Postwright throws. `code` is stable; the message is for people. */
export class MailError extends Error {
  override readonly name: string = "MailError";
  /** Names the kind of fault. Safe to switch on. */
  readonly code: string;

  constructor(code: string, message: string, options: { cause?: unknown } = {}) {
    super(
      sanitizeLinesForLog(String(message)),
      options.cause === undefined ? undefined : { cause: options.cause },
    );
    this.code = code;
  }
}

/** A setting is unknown, ill-typed or unusable. Its code is `config`. */
export class ConfigError extends MailError {
  override readonly name: string = "ConfigError";
  /** The path of the setting, such as `auth.pass`. */
  readonly field: string;

  constructor(field: string, message: string, options?: { cause?: unknown }) {
    super("config", `${sanitizeForLog(field, 200)}: ${sanitizeForLog(message)}`, options);
    this.field = field;
  }
}

/** One thing that is wrong with a message. */
export interface Problem {
  /** The part of the message, such as `to`, `html`, `attachments` or `data.email`. */
  readonly field: string;
  /** The cause and the mend. One from a template begins with `file:line: `. */
  readonly message: string;
}

/** @internal */
export const FOR_VISITOR = Symbol("forVisitor");
/** @internal */
export const REFUSED = Symbol("refused");

/** @internal A problem as the composer has it, with what `fieldErrors` is made from. */
export interface InternalProblem extends Problem {
  /** Undefined where it is the app's fault. */
  readonly [FOR_VISITOR]?: { readonly path: string; readonly message: string } | undefined;
  /** The address or file that was refused, and what to tell a visitor if it turns out to be theirs. */
  readonly [REFUSED]?:
    { readonly value: unknown; readonly message: string; readonly likelyName: RegExp } | undefined;
}

function fieldErrorsOf(found: readonly InternalProblem[]): Record<string, string[]> {
  const byPath = new Map<string, Set<string>>();
  for (const { [FOR_VISITOR]: said } of found) {
    const path = said && sanitizeForLog(said.path, 200);
    if (said && path !== undefined)
      byPath.set(path, (byPath.get(path) ?? new Set()).add(sanitizeForLog(said.message)));
  }
  return Object.fromEntries([...byPath].map(([path, messages]) => [path, [...messages]]));
}

const PROBLEMS_LISTED = 50;
const findings = new WeakMap<Problem, InternalProblem>();

/** A problem as apps see it. What else it carries stays within reach of this package. */
function shownForm(finding: InternalProblem): Problem {
  const shown = {
    field: sanitizeForLog(finding.field, 200),
    message: sanitizeForLog(finding.message),
  };
  findings.set(shown, finding);
  return withAdviceOf(finding, shown);
}

/** A message is wrong, and nothing was sent. Its code is `invalid-message`. */
export class MessageError extends MailError {
  override readonly name: string = "MessageError";
  /** Everything that was found. */
  readonly problems: readonly Problem[];
  /**
   * The data's problems by path, as in `{ email: ["..."] }`, fit to show to whoever typed it. The key
   * "" is for the data as a whole. If it is empty, the fault is the app's.
   */
  readonly fieldErrors: Record<string, string[]>;

  constructor(problems: readonly Problem[], options?: { cause?: unknown }) {
    const shown = problems.map(shownForm);
    const lines = shown.slice(0, PROBLEMS_LISTED).map((p) => `\n  - ${p.field}: ${p.message}`);
    const more = problems.length - lines.length;
    const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
    const rest = more > 0 ? `\n  and ${more} more` : "";
    super("invalid-message", `The message has ${count}:${lines.join("")}${rest}`, options);
    this.problems = shown;
    this.fieldErrors = fieldErrorsOf(problems);
  }
}

/** Why a delivery failed. */
export type DeliveryCode =
  | "connection"
  | "timeout"
  | "tls"
  | "auth"
  | "rejected"
  | "partial"
  | "too-large"
  | "unsupported"
  | "outcome-unknown"
  | "closed";

/** Why a mail did not reach a recipient. */
export type Reason =
  | "unknown-mailbox"
  | "unknown-domain"
  | "disabled-mailbox"
  | "mailbox-full"
  | "too-large"
  | "blocked"
  | "authentication"
  | "rate-limited"
  | "temporary"
  | "other";

/** What was refused. `local` is a guard of the sender's own, such as `allowRecipients`. */
export type Stage = "connection" | "sender" | "recipient" | "data" | "local";

/** A recipient who did not get the mail. A sender or queue always gives the last three fields; a transport need not. */
export interface Rejection {
  readonly address: string;
  /** The SMTP reply code, or 0 where a fault came before any reply. */
  readonly code: number;
  /** The server's exact reply, or a description of the fault. */
  readonly response: string;
  readonly stage?: Stage;
  readonly reason?: Reason;
  /** Whether to stop mailing this address. Only a permanent fault of the recipient's own sets it. */
  readonly suppress?: boolean;
}

/** What a {@link DeliveryError} knows besides its code. */
export interface DeliveryDetails {
  /** By default true for `connection` and `timeout`. */
  readonly retryable?: boolean;
  readonly accepted?: readonly string[];
  readonly rejected?: readonly Rejection[];
  readonly unconfirmed?: readonly string[];
  readonly cause?: unknown;
}

/** A mail did not reach the server for every recipient, or it is not known whether it did. */
export class DeliveryError extends MailError {
  override readonly name: string = "DeliveryError";
  declare readonly code: DeliveryCode;
  /** Whether sending the same message again later may work, and cannot give anyone two copies. */
  readonly retryable: boolean;
  /** The recipients for whom the server took the mail. */
  readonly accepted: string[];
  /** The recipients who did not get the mail, each with the last reply. */
  readonly rejected: Rejection[];
  /** With `outcome-unknown`: the recipients who may or may not get the mail. */
  readonly unconfirmed: string[];

  constructor(code: DeliveryCode, message: string, details: DeliveryDetails = {}) {
    super(code, message, details);
    this.retryable = details.retryable ?? (code === "connection" || code === "timeout");
    this.accepted = [...(details.accepted ?? [])];
    this.rejected = [...(details.rejected ?? [])];
    this.unconfirmed = [...(details.unconfirmed ?? [])];
  }
}

/** Why a mail could not be read. The last three are thrown only with `strict: true`. */
export type ParseCode =
  | "too-deep"
  | "too-many-parts"
  | "too-large"
  | "missing-boundary"
  | "truncated"
  | "unknown-charset"
  | "unknown-encoding";

/** A mail is past a limit of the reader, or is damaged and `strict` is set. */
export class ParseError extends MailError {
  override readonly name: string = "ParseError";
  declare readonly code: ParseCode;

  constructor(code: ParseCode, message: string, options?: { cause?: unknown }) {
    super(code, message, options);
  }
}

for (const [name, type] of Object.entries({
  MailError,
  ConfigError,
  MessageError,
  DeliveryError,
  ParseError,
}))
  sameInEveryCopy(type, name);

/** @internal A MessageError with a single problem. */
export function messageError(field: string, message: string, cause?: unknown): MessageError {
  return new MessageError([{ field, message }], { cause });
}

/** @internal A problem that carries its cause and mend. */
export function advisedProblem(field: string, advice: Advice): Problem {
  return advised(advice, (message) => ({ field, message }));
}

/** @internal The problems that a thrown value stands for, as those of `field`. */
export function problemsOf(field: string, error: unknown): InternalProblem[] {
  if (!(error instanceof MessageError))
    return [withAdviceOf(error, { field, message: reasonOf(error) })];
  return error.problems.map((problem) =>
    withAdviceOf(problem, {
      field,
      message: problem.message,
      [REFUSED]: findings.get(problem)?.[REFUSED],
    }),
  );
}

/** @internal The message of anything thrown, also of an error from another realm, as it is. */
export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  if (typeof message === "string" && message) return message;
  if (typeof error === "string") return error;
  return error instanceof Error ? error.name : describeValue(error);
}

/** @internal The same, fit to be shown. */
export function reasonOf(error: unknown): string {
  return error instanceof MailError ? error.message : sanitizeForLog(messageOf(error));
}

/** @internal For errors that go on with a stack or an excerpt. */
export function firstLineOf(error: unknown): string {
  return sanitizeForLog(messageOf(error).split("\n", 1)[0] ?? "");
}

/** @internal Why a connect failed. A name with several addresses fails with an AggregateError that has no message. */
export function connectReasonOf(error: unknown): string {
  return reasonOf((error as Partial<AggregateError>).errors?.[0] ?? error);
}

/** @internal A fault at a line of a template or data file. */
export class FileFault extends Error {
  constructor(file: string, line: number, reason: string, options?: ErrorOptions) {
    super(`${file}:${line}: ${reason}`, options);
  }
}
