import { hexEscape } from "../encoding/text";
import { describeValue } from "../base/sanitize";
import { assertOptions, oneOf, stringOf } from "../base/options";
import type { Dsn } from "./composed-mail";

/** An id as it goes in a command (RFC 3461 §4). */
export function xtext(text: string): string {
  return text.replace(/[^!-*,-<>-~]/g, (character) => hexEscape(character, "+"));
}

/** A checked copy. Throws an error that names what is wrong. */
export function readDsn(input: Dsn): Dsn {
  assertOptions(input, ["notify", "return", "id"]);
  const lower = (value: unknown): unknown =>
    typeof value === "string" ? value.toLowerCase() : value;
  const events = ["success", "failure", "delay", "never"] as const;
  const notify =
    input.notify && [input.notify].flat().map((event) => oneOf('"notify"', lower(event), events));
  if (notify && (notify.length === 0 || (notify.length > 1 && notify.includes("never")))) {
    throw new Error('"notify" needs at least one event, and "never" stands alone.');
  }
  if (input.id !== undefined && !/^[ -~]{1,100}$/.test(stringOf('"id"', input.id))) {
    throw new Error(
      `The id ${describeValue(input.id)} must be 1 to 100 ASCII characters on one line.`,
    );
  }
  if (input.id !== undefined && xtext(input.id).length > 100)
    throw new Error(
      `The id ${describeValue(input.id)} is past 100 characters, since a blank, "+" or "=" counts as three. Shorten it.`,
    );
  return Object.freeze({
    ...(notify && { notify: Object.freeze(notify) }),
    ...(input.return !== undefined && {
      return: oneOf('"return"', lower(input.return), ["headers", "full"] as const),
    }),
    ...(input.id !== undefined && { id: input.id }),
  });
}
