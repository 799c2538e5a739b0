import type { Warning } from "../compose/composed-mail";
import { ConfigError, ParseError, type ParseCode } from "../errors";
import { describeValue } from "../base/sanitize";
import { checkCallOptions } from "../base/options";

/** A mail as bytes, text or a stream. A string is the mail itself, not a path. */
export type MailSource = string | Uint8Array | AsyncIterable<Uint8Array | string>;

/** Limits on the mail that is read. Past a limit, the reader throws a `ParseError`. */
export interface ReadLimits {
  /** Multiparts inside each other. Default 30. */
  readonly maxDepth?: number;
  /** Parts below the top one. Default 1,000. */
  readonly maxParts?: number;
  /** Bytes of headers in one part. Default 1 MiB. */
  readonly maxHeaderBytes?: number;
  /** Bytes in the whole mail. Default 150 MB for `parseMail`, and no limit for `readParts`. */
  readonly maxBytes?: number;
  /** Makes each warning of damage a `ParseError`. */
  readonly strict?: boolean;
  /** Called for each warning. */
  readonly onWarning?: (warning: Warning) => void;
}

/** @internal The limits with their defaults, and the way to report damage. */
export interface ReadContext extends Required<Omit<ReadLimits, "strict" | "onWarning">> {
  /** Set by the test kit, which must work under fake timers. See `UntimedSplitter`. */
  readonly isUntimed?: boolean;
  /** Whether the mail came as a string, whose characters are decoded already. */
  isText?: boolean;
  readonly warnings: Warning[];
  /** Reports damage, which is an error under `strict`. */
  readonly warn: (code: ParseCode, message: string) => void;
  /** Gives a warning that is not about damage. */
  readonly note: (code: string, message: string) => void;
}

/** @internal */
export function newReadContext(limits: ReadLimits, defaultMaxBytes: number): ReadContext {
  checkCallOptions(limits, [
    "maxDepth",
    "maxParts",
    "maxHeaderBytes",
    "maxBytes",
    "strict",
    "onWarning",
  ]);
  const {
    maxDepth = 30,
    maxParts = 1_000,
    maxHeaderBytes = 2 ** 20,
    maxBytes = defaultMaxBytes,
  } = limits;
  const numbers = { maxDepth, maxParts, maxHeaderBytes, maxBytes };
  for (const [name, value] of Object.entries(numbers)) {
    if (typeof value !== "number" || !(value >= 0))
      throw new ConfigError(name, `expected a number from 0, got ${describeValue(value)}.`);
  }
  const warnings: Warning[] = [];
  const note = (code: string, message: string): void => {
    if (warnings.some((known) => known.message === message)) return;
    warnings.push({ code, message });
    limits.onWarning?.({ code, message });
  };
  const warn = (code: ParseCode, message: string): void => {
    if (limits.strict)
      throw new ParseError(code, `${message} Leave out strict to read what there is.`);
    note(code, message);
  };
  return { ...numbers, warnings, warn, note };
}

/** @internal */
export function readLimitError(
  code: ParseCode,
  what: string,
  name: keyof ReadContext,
  context: ReadContext,
): ParseError {
  return new ParseError(
    code,
    `The mail has more than ${context[name] as number} ${what}. Raise ${name} if you trust it.`,
  );
}
