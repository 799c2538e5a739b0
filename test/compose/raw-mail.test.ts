import { FROM } from "../support/judges";
import { scriptedServer } from "../support/scripted-server";
import { senderFor } from "../support/servers";

const envelope = { from: FROM, to: "sam@example.com" };

async function received(raw) {
  const server = await scriptedServer();
  await senderFor(server).sendRaw(envelope, raw);
  return String(server.received[0].raw);
}

test.each(["Resent-Bcc", "RESENT-BCC"])("sendRaw removes the header %s", async (name) => {
  const raw = `${name}: a@example.com,\r\n b@example.com\r\nSubject: Hi\r\n\r\nText\r\n`;
  expect(await received(raw)).toBe("Subject: Hi\r\n\r\nText\r\n");
});

test.each(["Resent-Cc", "X-Bcc", "Bcc-Count"])("sendRaw keeps the header %s", async (name) => {
  const raw = `${name}: a@example.com\r\nSubject: Hi\r\n\r\nText\r\n`;
  expect(await received(raw)).toBe(raw);
});
