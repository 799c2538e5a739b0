/** The base of every error that Postwright throws. `code` is stable; the message is for people. */
export class MailError extends Error {
  override readonly name: string = "MailError";
  /** Names the kind of fault. Safe to switch on. */
  readonly code: string;

  constructor(code: string, message: string, options: { cause?: unknown } = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
  }
}

/** A setting is unknown, ill-typed or unusable. Its code is `config`. */
export class ConfigError extends MailError {
  override readonly name: string = "ConfigError";
  /** The path of the setting, such as `auth.pass`. */
  readonly field: string;

  constructor(field: string, message: string, options?: { cause?: unknown }) {
    super("config", `${field}: ${message}`, options);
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

const PROBLEMS_LISTED = 50;

/** A message is wrong, and nothing was sent. Its code is `invalid-message`. */
export class MessageError extends MailError {
  override readonly name: string = "MessageError";
  /** Everything that was found. */
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[], options?: { cause?: unknown }) {
    const lines = problems.slice(0, PROBLEMS_LISTED).map((p) => `\n  - ${p.field}: ${p.message}`);
    const more = problems.length - lines.length;
    const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
    const rest = more > 0 ? `\n  and ${more} more` : "";
    super("invalid-message", `The message has ${count}:${lines.join("")}${rest}`, options);
    this.problems = problems;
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

/** A recipient who did not get the mail. */
export interface Rejection {
  readonly address: string;
  /** The SMTP reply code, or 0 where a fault came before any reply. */
  readonly code: number;
  /** The server's exact reply, or a description of the fault. */
  readonly response: string;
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
  /** The recipients who were refused or deferred, each with the last reply. */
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

/** @internal A MessageError with a single problem. */
export function invalid(field: string, message: string, cause?: unknown): MessageError {
  return new MessageError([{ field, message }], { cause });
}

/** @internal The problems that a thrown value stands for, as those of `field`. */
export function problemsOf(field: string, error: unknown): Problem[] {
  return error instanceof MessageError
    ? error.problems.map(({ message }) => ({ field, message }))
    : [{ field, message: reasonOf(error) }];
}

/** @internal The message of anything thrown, also of an error from another realm. */
export function reasonOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === "string" && message ? message : String(error);
}

/** @internal Why a connect failed. A name with several addresses fails with an AggregateError that has no message. */
export function connectReasonOf(error: unknown): string {
  return reasonOf((error as Partial<AggregateError>).errors?.[0] ?? error);
}

/** @internal Shows a caller's value in an error: short, on one line, and never an object's content. */
export function show(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > 100 ? `${value.slice(0, 100)}…` : value);
  }
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if ("then" in value) return "a promise";
  return Array.isArray(value) ? "an array" : "an object";
}
