import { sameInEveryCopy } from "./base/copies";
import { ExplainedError, formatExplanation, type Explanation } from "./base/explanation";
import { sanitizeForLog, sanitizeLinesForLog, describeValue } from "./base/sanitize";

/** The base of every error that Postwright throws. `code` is stable; the message is for people. */
export class MailError extends Error {
  override readonly name: string = "MailError";
  /** Names the kind of error. Safe to switch on. */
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
  /** What is wrong, and what to do. One from a template begins with `file:line: `. */
  readonly message: string;
}

/**
 * @internal An address or file that is not valid. If the same value is found in the data, a visitor
 * gave it, and `message` goes into `fieldErrors`.
 */
export interface InvalidValue {
  readonly value: unknown;
  readonly message: string;
  /** If several fields of the data hold this value, the one whose name matches is chosen. */
  readonly likelyName: RegExp;
}

/**
 * @internal A problem with all that this package knows of it. Apps see only `field` and `message`.
 */
export interface InternalProblem extends Problem {
  readonly explanation?: Explanation | undefined;
  /** Its entry in `fieldErrors`. Undefined if the mistake is the app's, and not the visitor's. */
  readonly fieldError?: { readonly path: string; readonly message: string } | undefined;
  readonly invalidValue?: InvalidValue | undefined;
}

function fieldErrorsOf(problems: readonly InternalProblem[]): Record<string, string[]> {
  const byPath = new Map<string, Set<string>>();
  for (const { fieldError } of problems) {
    if (!fieldError) continue;
    const path = sanitizeForLog(fieldError.path, 200);
    const messages = byPath.get(path) ?? new Set();
    byPath.set(path, messages.add(sanitizeForLog(fieldError.message)));
  }
  return Object.fromEntries([...byPath].map(([path, messages]) => [path, [...messages]]));
}

const MAX_PROBLEMS_LISTED = 50;

/** @internal A problem as apps see it. */
export function publicProblem({ field, message }: Problem): Problem {
  return { field: sanitizeForLog(field, 200), message: sanitizeForLog(message) };
}

/** A message is wrong, and nothing was sent. Its code is `invalid-message`. */
export class MessageError extends MailError {
  override readonly name: string = "MessageError";
  /** Everything that was found. */
  readonly problems: readonly Problem[];
  /**
   * The data's problems by path, as in `{ email: ["..."] }`, fit to show to whoever typed it. The
   * key "" is for the data as a whole. If it is empty, the app is at fault.
   */
  readonly fieldErrors: Record<string, string[]>;
  /** @internal `problems`, with all that is known of each. */
  declare readonly internalProblems: readonly InternalProblem[];

  constructor(problems: readonly Problem[], options?: { cause?: unknown }) {
    const shown = problems.map(publicProblem);
    const lines = shown.slice(0, MAX_PROBLEMS_LISTED).map((p) => `\n  - ${p.field}: ${p.message}`);
    const more = problems.length - lines.length;
    const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
    const rest = more > 0 ? `\n  and ${more} more` : "";
    super("invalid-message", `The message has ${count}:${lines.join("")}${rest}`, options);
    this.problems = shown;
    this.fieldErrors = fieldErrorsOf(problems);
    const internal = problems.map((problem, index) => ({ ...problem, ...shown[index] }));
    // It is not enumerable, so that it stays out of logs and JSON.
    Object.defineProperty(this, "internalProblems", { value: internal });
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

/**
 * A recipient who did not get the mail. A sender or queue always gives the last three fields; a
 * transport need not.
 */
export interface Rejection {
  readonly address: string;
  /** The SMTP reply code, or 0 where the send failed before any reply. */
  readonly code: number;
  /** The server's exact reply, or a description of the error. */
  readonly response: string;
  readonly stage?: Stage;
  readonly reason?: Reason;
  /**
   * Whether to stop mailing this address. Only a permanent failure of the recipient's own sets it.
   */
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
  /** @internal */
  readonly explanation?: Explanation | undefined;
  /** @internal */
  readonly retryAfterMs?: number | undefined;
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
  /** @internal */
  declare readonly explanation: Explanation | undefined;
  /** @internal How long an HTTP API asked us to wait, in its Retry-After header. */
  declare readonly retryAfterMs: number | undefined;

  constructor(code: DeliveryCode, message: string, details: DeliveryDetails = {}) {
    super(code, message, details);
    this.retryable = details.retryable ?? (code === "connection" || code === "timeout");
    this.accepted = [...(details.accepted ?? [])];
    this.rejected = [...(details.rejected ?? [])];
    this.unconfirmed = [...(details.unconfirmed ?? [])];
    Object.defineProperty(this, "explanation", { value: details.explanation });
    Object.defineProperty(this, "retryAfterMs", { value: details.retryAfterMs });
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

sameInEveryCopy(MailError, "MailError");
sameInEveryCopy(ConfigError, "ConfigError");
sameInEveryCopy(MessageError, "MessageError");
sameInEveryCopy(DeliveryError, "DeliveryError");
sameInEveryCopy(ParseError, "ParseError");

/** @internal A MessageError with a single problem. */
export function messageError(field: string, message: string, cause?: unknown): MessageError {
  return new MessageError([{ field, message }], { cause });
}

/** @internal */
export function explainedProblem(field: string, explanation: Explanation): InternalProblem {
  return { field, message: formatExplanation(explanation), explanation };
}

/** @internal Turns anything thrown into problems of `field`. */
export function problemsOf(field: string, error: unknown): InternalProblem[] {
  if (!(error instanceof MessageError))
    return [{ field, message: reasonOf(error), explanation: explanationOf(error) }];
  // An error from another release's copy of this package may have only `problems`.
  const problems: readonly InternalProblem[] = error.internalProblems ?? error.problems;
  return problems.map((problem) => ({ ...problem, field, fieldError: undefined }));
}

/** @internal The explanation of anything thrown. An error that has none gives only a reason. */
export function explanationOf(error: unknown): Explanation {
  const isExplained = error instanceof ExplainedError || error instanceof DeliveryError;
  return (isExplained ? error.explanation : undefined) ?? { reason: reasonOf(error) };
}

/** @internal The unsanitized message of anything thrown, including an error from another realm. */
export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  if (typeof message === "string" && message) return message;
  if (typeof error === "string") return error;
  return error instanceof Error ? error.name : describeValue(error);
}

/** @internal The message of anything thrown, sanitized for a log or another error. */
export function reasonOf(error: unknown): string {
  return error instanceof MailError ? error.message : sanitizeForLog(messageOf(error));
}

/** @internal Only the first line, for errors whose message goes on with a stack or an excerpt. */
export function firstLineOf(error: unknown): string {
  return sanitizeForLog(messageOf(error).split("\n", 1)[0] ?? "");
}

/**
 * @internal Why connecting failed. A host with several IP addresses fails with an AggregateError
 * that has no message, so its first error is used.
 */
export function connectReasonOf(error: unknown): string {
  return reasonOf((error as Partial<AggregateError>).errors?.[0] ?? error);
}
