import type { Address } from "../address/address";
import { readMailboxes, toAddress, type AddressInput } from "../address/mailboxes";
import type { DataFunction, Recipients } from "../compose/draft";
import type { InternalProblem } from "../errors";

/** Nothing, as a function of the data may give it. */
export type Nothing = undefined | null | false | "";

/** A function of the checked data, which runs once for each mail. */
// A method's parameter is bivariant, so without a schema the function may state its own data type.
export type FromData<Data, Result> = {
  make(data: Data): Result | Nothing | Promise<Result | Nothing>;
}["make"];

/** Mailboxes, or a function that gives them. */
export type AddressSource<Data> = AddressInput | FromData<Data, AddressInput>;

/** @internal A list with a setter's arguments added. */
export function withRecipients(
  field: string,
  before: Recipients | undefined,
  inputs: readonly unknown[],
  problems: InternalProblem[],
): Recipients {
  if (!inputs.some((input) => typeof input === "function"))
    return { before, added: readMailboxes(field, inputs, problems), usesData: before?.usesData };
  let list = before;
  for (const input of inputs) {
    list =
      typeof input === "function"
        ? { before: list, added: [], make: input as DataFunction, usesData: true }
        : withRecipients(field, list, [input], problems);
  }
  return list as Recipients;
}

/** @internal `null` stands for the empty return path (RFC 3834 §3.3). */
export function readReturnPath(input: unknown): Address | null {
  const one = single(input);
  if (one === "") throw new Error('The address is empty. For the empty return path, pass "<>".');
  return one === "<>" ? null : toAddress(one);
}

/** @internal The one mailbox of `from` or `returnPath`. */
export function single(input: unknown): unknown {
  if (!Array.isArray(input)) return input;
  if (input.length === 1) return input[0];
  throw new Error(`Expected one address, got a list of ${input.length}.`);
}
