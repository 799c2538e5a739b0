import { ConfigError, reasonOf } from "../errors";
import { describeValue } from "./sanitize";
import { didYouMean } from "./did-you-mean";

// These checks do not use zod, as the sender's settings do, because building a message needs them.
// Loading zod would add about a third to the time that this package takes to load, also in an app
// that only composes, and a zod check of a call's options takes over ten times as long as these.

/** The options that come after the data, in each call that takes data. */
export const CALL_OPTIONS = {
  compose: ["keepBcc"],
  send: ["signal", "allowPartial"],
  enqueue: ["key", "delayMs", "priority", "expiresInMs"],
} as const;

/** Throws unless `value` is an object with no other keys than `known`: a typo must not pass. */
export function assertOptions(value: unknown, known: readonly string[]): void {
  if (typeof value !== "object" || value === null || Array.isArray(value) || "then" in value) {
    throw new Error(`Expected { ${known.join(", ")} }, got ${describeValue(value)}.`);
  }
  for (const [key, given] of Object.entries(value)) {
    if (known.includes(key) || given === undefined) continue;
    const hint = didYouMean(key, known) || ` The options are ${known.join(", ")}.`;
    throw new Error(`${describeValue(key)} is not an option.${hint}`);
  }
}

/** Throws unless `value` is one of `choices`. */
export function oneOf<T>(what: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw new Error(
    `${what} must be one of ${choices.map(describeValue).join(", ")}, not ${describeValue(value)}.`,
  );
}

/** Throws unless `value` is a string of at most `maxLength` characters. */
export function stringOf(what: string, value: unknown, maxLength = Infinity): string {
  if (typeof value !== "string")
    throw new Error(`${what} must be a string, not ${describeValue(value)}.`);
  if (value.length > maxLength) {
    throw new Error(
      `${what} has ${value.length} characters, past the limit of ${maxLength}. Shorten it.`,
    );
  }
  return value;
}

/** As `assertOptions`, but what it throws is a ConfigError for `field`. */
export function checkOptions(field: string, value: unknown, known: readonly string[]): void {
  try {
    assertOptions(value, known);
  } catch (error) {
    throw new ConfigError(field, reasonOf(error));
  }
}

/** Throws a ConfigError unless a call's options are among `known`, with a real signal. */
export function checkCallOptions(options: object, known: readonly string[]): void {
  checkOptions("options", options, known);
  const { signal } = options as { signal?: Partial<AbortSignal> | null };
  if (signal != null && typeof signal.throwIfAborted !== "function") {
    throw new ConfigError("signal", "expected an AbortSignal, such as controller.signal.");
  }
}
