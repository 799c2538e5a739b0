// Keeps a list of addresses not to mail, from refusals at send time and from bounces that come
// later.
import { DeliveryError, Message, Sender } from "postwright";
import { parseBounce } from "postwright/read";
import { MemoryTransport } from "postwright/testing";

// In an app, both are tables.
const suppressed = new Map<string, string>();
const sent = new Map<string, string>();

const transport = new MemoryTransport();
const sender = new Sender({ transport, from: "shop@example.com" });

async function mail(to: string): Promise<string | undefined> {
  const address = to.toLowerCase();
  if (suppressed.has(address)) return undefined;
  try {
    const { messageId } = await sender.send(
      Message.quick("Your order", "It is on its way.").to(to),
    );
    sent.set(messageId, address);
    return messageId;
  } catch (error) {
    const refusal = error instanceof DeliveryError ? error.rejected[0] : undefined;
    if (!refusal?.suppress) throw error;
    suppressed.set(address, refusal.response);
    return undefined;
  }
}

async function onIncoming(raw: string): Promise<void> {
  const bounce = await parseBounce(raw);
  // Anyone can write a bounce. Only one that knows both the id and its recipient is believed.
  const recipient = sent.get(bounce?.originalMessageId ?? "");
  for (const { address, suppress, response } of bounce?.recipients ?? [])
    if (suppress && address === recipient) suppressed.set(address, response);
}

const bounceOf = (address: string, messageId = ""): string =>
  `From: MAILER-DAEMON@example.com\nSubject: Undeliverable\nIn-Reply-To: ${messageId}\n\n<${address}>: 550 5.1.1 Gone\n`;

async function main(): Promise<void> {
  transport.failNext("550 5.1.1 No such user");
  await mail("typo@example.org");
  await onIncoming(bounceOf("left@example.org", await mail("left@example.org")));
  await mail("sam@example.org");
  await onIncoming(bounceOf("sam@example.org", "<forged@example.net>"));
  console.log("Suppressed:", [...suppressed.keys()].join(", "));
}

void main();
