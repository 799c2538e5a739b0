import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { SendEmailCommand, SESv2Client } from "@aws-sdk/client-sesv2";
import nodemailer from "nodemailer";
import { fromNodemailer } from "postwright";
import { cert } from "../support/certificate";
import { folderWith } from "../support/cleanup";
import { dkim, verdicts } from "../support/dkim";
import { A, B, failure, mailparser, note, people } from "../support/judges";
import { atFirst, deadServer, DROP, keepThen, scriptedServer } from "../support/scripted-server";
import { httpServer, senderFor } from "../support/servers";

const through = (options, settings = {}) =>
  senderFor(undefined, {
    transport: fromNodemailer(nodemailer.createTransport(options)),
    ...settings,
  });
const TAKEN = { body: { MessageId: "0102-abc" } };
const refusal = (status, type) => ({
  status,
  headers: { "x-amzn-ErrorType": type },
  body: { message: "No" },
});

/** The real AWS client, pointed at a stand-in. */
async function ses(answer = () => TAKEN, settings = {}) {
  const requests = [];
  const sesClient = new SESv2Client({
    endpoint: await httpServer((body) => (requests.push(JSON.parse(body)), answer())),
    region: "eu-west-1",
    credentials: { accessKeyId: "id", secretAccessKey: "secret" },
    maxAttempts: 1,
  });
  return { requests, sender: through({ SES: { sesClient, SendEmailCommand } }, settings) };
}

const throughSmtp = ({ port }) => through({ host: "127.0.0.1", port });

test("SES is given the header's From, and the return path for feedback", async () => {
  const { sender, requests } = await ses();
  const message = note().from("Shop <shop@example.com>").bcc("lee@example.com");
  expect((await sender.send(message)).serverId).toBe("0102-abc");
  await sender.send(message.returnPath("bounces@example.com"));
  expect(
    requests.map((request) => [request.FromEmailAddress, request.FeedbackForwardingEmailAddress]),
  ).toEqual([
    ["Shop <shop@example.com>", undefined],
    ["Shop <shop@example.com>", "bounces@example.com"],
  ]);
  expect(requests[0].Destination.ToAddresses).toEqual(["sam@example.com", "lee@example.com"]);
});

test("SES gets 50 recipients at a time, and a signature that survives its Message-ID and Date", async () => {
  const { sender, requests } = await ses(undefined, { dkim: dkim[0] });
  await sender.send(note().to(people(60)));
  expect(requests.map(({ Destination }) => Destination.ToAddresses.length)).toEqual([50, 10]);
  const rewritten = atob(requests[0].Content.Raw.Data)
    .replace(/^Message-ID: .*/m, "Message-ID: <0102-abc@example.net>")
    .replace(/^Date: .*/m, "Date: Thu, 1 Jan 2026 00:00:00 +0000");
  expect(await verdicts(rewritten)).toEqual(["pass"]);
});

test.each([
  [429, "TooManyRequestsException", { code: "rejected", retryable: true }, 3],
  [400, "MessageRejected", { code: "rejected", retryable: false }, 1],
  [403, "UnrecognizedClientException", { code: "auth" }, 1],
  [504, "Gateway", { code: "outcome-unknown" }, 1],
  [undefined, "no answer", { code: "outcome-unknown" }, 1],
])(
  "an answer of SES is retried only if it took no mail and may later: %s, %s",
  async (status, name, expected, count) => {
    const answer = status && refusal(status, name);
    const { sender, requests } = await ses(() => answer);
    expect(await failure(sender.send(note()))).toMatchObject(expected);
    expect(requests).toHaveLength(count);
  },
);

test("a sendmail that is missing leads to the fallback, and one that defers is run again", async () => {
  const home = folderWith({ sendmail: '#!/bin/sh\ncat >/dev/null\necho >>"$0.runs"\nexit 75\n' });
  const fallback = await scriptedServer();
  await through({ sendmail: true, path: join(home, "none") }, { fallbacks: [fallback.url] }).send(
    note(),
  );
  expect(fallback.received).toHaveLength(1);

  const path = join(home, "sendmail");
  chmodSync(path, 0o755);
  expect(await failure(through({ sendmail: true, path }).send(note()))).toMatchObject({
    retryable: true,
  });
  expect(readFileSync(`${path}.runs`)).toHaveLength(3);
});

test("over nodemailer's SMTP, an untrusted certificate is tls, and an echoed login is masked", async () => {
  const server = await scriptedServer(
    { AUTH: ({ line }) => `535 Bad: ${line}` },
    { afterTls: ["AUTH PLAIN"] },
  );
  const options = { host: "127.0.0.1", port: server.port, auth: { user: "sam", pass: "hunter2" } };
  expect(await failure(through(options).send(note()))).toMatchObject({
    code: "tls",
    retryable: false,
  });
  const error = await failure(through({ ...options, tls: { ca: cert } }).send(note()));
  expect(error.code).toBe("auth");
  expect(inspect(error, { depth: 9 })).not.toContain(server.sent("AUTH")[0].split(" ")[2]);
});

test("fromNodemailer passes the bytes on, and drops no recipient in silence", async () => {
  const server = await scriptedServer({
    RCPT: ({ line }) => (line.includes(B) ? "550 Unknown" : undefined),
  });
  const error = await failure(throughSmtp(server).send(note().to(A).bcc(B).text("Grüße")));
  expect(error).toMatchObject({
    code: "partial",
    accepted: [A],
    rejected: [{ address: B, code: 550 }],
  });
  expect((await mailparser(server.received[0].raw)).text).toBe("Grüße");
});

test("fromNodemailer retries only what cannot have been delivered", async () => {
  const busy = await scriptedServer({ END: atFirst("451 Later") });
  expect((await throughSmtp(busy).send(note())).attempts).toBe(2);
  expect((await failure(throughSmtp(await deadServer()).send(note()))).code).toBe("connection");
  const mute = await scriptedServer({ END: () => keepThen(DROP) });
  expect((await failure(throughSmtp(mute).send(note()))).code).toBe("outcome-unknown");
  expect(mute.received).toHaveLength(1);
});
