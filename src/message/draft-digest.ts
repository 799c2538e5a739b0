import { createHash } from "node:crypto";
import { Address } from "../address/address";
import { ADDRESS_FIELDS, chunksOfRecipients, type Draft, type Recipients } from "../compose/draft";
import { publicProblem } from "../errors";
import { FilePart } from "../mime/file-part";
import { TextPart } from "../mime/text-part";
import { Multipart } from "../mime/tree";
import { Template } from "../template/template";

/** Numbers the things that are equal only to themselves, such as functions and streams. */
const serials = new WeakMap<object, number>();
let lastSerial = 0;

/** A hash that two drafts share only if they would make the same mail from the same data. */
export function draftDigest(draft: Draft): string {
  const hash = createHash("sha256");
  const { settings, sender } = draft;
  const stack: unknown[] = [
    {
      ...draft,
      ...Object.fromEntries(ADDRESS_FIELDS.map((field) => [field, flatten(draft[field])])),
      settings: { ...settings, schema: settings.schema && serialOf(settings.schema) },
      sender: sender && serialOf(sender),
      prepared: undefined,
      failedCalls: draft.failedCalls.flatMap(({ problems }) => problems.map(publicProblem)),
    },
  ];
  // A stack in place of recursion, because a tree of parts may be thousands deep.
  while (stack.length > 0) {
    const value = stack.pop();
    if (Buffer.isBuffer(value)) {
      hash.update(`bytes ${value.length}:`).update(value);
    } else if (Object(value) !== value) {
      hash.update(`${typeof value} ${JSON.stringify(String(value))}`);
    } else {
      const members = membersOf(value as object);
      hash.update(`list ${members.length}:`);
      for (const member of members) stack.push(member);
    }
  }
  return hash.digest("hex").slice(0, 32);
}

function membersOf(value: object): readonly unknown[] {
  if (Array.isArray(value)) return value;
  if (value instanceof Map) return [...value];
  if (value instanceof TextPart) return [value.format, value.text];
  if (value instanceof Template || value instanceof FilePart) return [value.identity];
  const prototype: unknown = Object.getPrototypeOf(value);
  // The second test also finds a plain object from another realm, as under Jest.
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  if (!isPlain && !(value instanceof Address) && !(value instanceof Multipart))
    return ["serial", serialOf(value)];
  // `loc` is where a node of a template stands. The rest is sorted, so that the order of setters
  // does not count.
  return Object.entries(value)
    .filter(([key]) => key !== "loc")
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

/** `to(a, b)` and `to(a).addTo(b)` give the same list. */
function flatten(recipients: Recipients | undefined): unknown[] | undefined {
  const entries = chunksOfRecipients(recipients).flatMap(({ added, make, excludesAuthor }) =>
    (make ? [make] : added).map((entry) => [entry, excludesAuthor ?? false]),
  );
  return recipients && entries;
}

function serialOf(thing: object): number {
  if (!serials.has(thing)) {
    lastSerial++;
    serials.set(thing, lastSerial);
  }
  return serials.get(thing) as number;
}
