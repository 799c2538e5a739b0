// What the providers share. Each provider's file says only how its API differs.
import type { ComposedMail } from "../compose/composed-mail";
import { DeliveryError } from "../errors";
import { sendByPlan } from "../transport/requests";
import type { TransportResult } from "../transport/transport";
import { cannotCarry } from "./cannot-carry";
import { omissionWarnings, readFields, type Fields } from "./fields";
import { HttpClient, type Api, type Payload } from "./http-client";
import type { ProviderOptions } from "./options";
import { bareAddresses, withTo } from "./recipients";

/** A provider's API as a transport. Pass it as the `transport` of a `Sender`, or of a fallback. */
export interface ProviderTransport {
  /** Called by the `Sender`. */
  send(
    mail: ComposedMail,
    options?: { readonly signal?: AbortSignal | undefined },
  ): Promise<TransportResult>;
}

/** @internal */
export interface Provider extends Api {
  /** In one request. */
  readonly maxRecipients: number;
  /** Of the encoded mail. */
  readonly maxBytes: number;
  plan(mail: ComposedMail): Promise<Plan>;
}

/** @internal The requests for a mail. A payload is made only when its turn comes. */
export interface Plan {
  readonly requests: readonly { readonly to: readonly string[]; readonly payload: () => Payload }[];
  readonly omitted: readonly string[];
}

/** @internal The key stays in a closure, where `inspect` and JSON cannot reach it. */
export function providerTransport(provider: Provider, options: ProviderOptions): ProviderTransport {
  const client = new HttpClient(provider, options);
  const send = sendByPlan({
    name: client.host,
    async plan(mail, call) {
      assertSize(mail, provider);
      const { requests, omitted } = await provider.plan(mail);
      for (const { to } of requests) assertRecipients(to.length, provider);
      const receiptWarnings = omissionWarnings(omitted, provider.name);
      return requests.map(({ to, payload }) => ({
        to,
        send: async () => ({ ...(await client.send(payload(), to, call)), receiptWarnings }),
      }));
    },
  });
  return { send };
}

/** @internal The plan for an API that takes fields as JSON, and demands a To and a body. */
export function jsonPlan(
  fields: Fields,
  bodyOf: (fields: Fields) => object,
  idempotencyKeyOf?: (body: string) => string,
): Plan {
  if (!fields.text && !fields.html)
    throw cannotCarry("a mail with no text and no HTML", "Call text() or html().");
  const requests = withTo(fields).map((recipients) => ({
    to: bareAddresses(recipients),
    payload() {
      const body = JSON.stringify(bodyOf({ ...fields, ...recipients }));
      return { body, idempotencyKey: idempotencyKeyOf?.(body) };
    },
  }));
  return { requests, omitted: fields.omitted };
}

/** @internal As `readFields`, for an API that demands a subject. */
export async function fieldsWithSubject(mail: ComposedMail): Promise<Fields> {
  const fields = await readFields(mail);
  if (fields.subject === "") throw cannotCarry("a mail with no subject", "Call subject().");
  return fields;
}

/** @internal APIs refuse an empty list, and JSON leaves out a field that is undefined. */
export function unlessEmpty<T>(list: readonly T[]): readonly T[] | undefined {
  return list.length > 0 ? list : undefined;
}

function assertSize({ size }: ComposedMail, { name, maxBytes }: Provider): void {
  if (size <= maxBytes) return;
  const message = `The mail has ${size} bytes, and ${name} takes ${maxBytes}. Send a link in place of large files.`;
  throw new DeliveryError("too-large", message);
}

function assertRecipients(count: number, { name, maxRecipients }: Provider): void {
  if (count <= maxRecipients) return;
  const hint = `Use sendMany, or set maxRecipients: ${maxRecipients} to split the mail over several requests.`;
  throw cannotCarry(`${count} recipients, since ${name} takes ${maxRecipients}`, hint);
}
