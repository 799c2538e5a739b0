import { FieldWriter } from "../encoding/header-field";
import { problemsOf, type InternalProblem, type Problem } from "../errors";
import { LIMITS } from "../base/limits";
import { Address } from "./address";
import { invalidMailbox } from "./invalid-mailbox";

/** One mailbox: `"x@y.z"`, `"Name <x@y.z>"`, an object or an {@link Address}. */
export type Mailbox =
  string | Address | { readonly name?: string | null; readonly address: string };

/** One mailbox, or an array of them. */
export type AddressInput = Mailbox | readonly Mailbox[];

/** Throws a MessageError if it is not a mailbox. */
export function toAddress(input: unknown): Address {
  if (input instanceof Address) return input;
  if (typeof input !== "object" || input === null || !("address" in input)) {
    return Address.parse(input as string);
  }
  return new Address(input.address as string, (input as { name?: string }).name);
}

/** @internal Reads a setter's arguments. What is wrong goes to `problems`. */
export function readMailboxes(
  field: string,
  inputs: readonly unknown[],
  problems: InternalProblem[],
): Address[] {
  // Spreading turns the gaps of a sparse array into undefined, so they are reported. flat() would
  // drop them.
  const flat = inputs.some(Array.isArray)
    ? inputs.flatMap((input) => (Array.isArray(input) ? [...(input as unknown[])] : [input]))
    : inputs;
  if (flat.length > LIMITS.recipients) {
    problems.push(tooManyRecipients(field, flat.length));
    return [];
  }
  const addresses: Address[] = [];
  for (const input of flat) {
    try {
      addresses.push(toAddress(input));
    } catch (error) {
      const [problem] = problemsOf(field, error) as [InternalProblem];
      problems.push({ ...problem, invalidValue: invalidMailbox(input) });
    }
  }
  return addresses;
}

export function noRecipients(): Problem {
  return { field: "to", message: "The list of recipients is empty. Give at least one address." };
}

export function tooManyRecipients(field: string, count: number): Problem {
  const message = `${count} recipients are past the limit of ${LIMITS.recipients}. Send one mail to each with sendMany.`;
  return { field, message };
}

/** The addresses, each mailbox once. Only the domain is compared without case (RFC 5321 §2.4). */
export function distinctAddresses(list: readonly Address[]): string[] {
  if (list.length < 2) return list.map(({ address }) => address);
  const seen = new Map<string, string>();
  for (const { address, domain } of list) {
    const key = address.slice(0, -domain.length) + domain;
    if (!seen.has(key)) seen.set(key, address);
  }
  return [...seen.values()];
}

/** A header field that lists mailboxes. */
export function addressField(fieldName: string, list: readonly Address[]): string {
  const field = new FieldWriter(fieldName);
  list.forEach(({ name, address }, index) => {
    const comma = index < list.length - 1 ? "," : "";
    if (name === "") field.item(address + comma);
    else field.phrase(name).item(`<${address}>${comma}`);
  });
  return field.end();
}
