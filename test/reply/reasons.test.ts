import { classifyReply } from "postwright/read";
import { MemoryTransport } from "postwright/testing";
import { failure, note } from "../support/judges";
import { scriptedServer } from "../support/scripted-server";
import { senderFor } from "../support/servers";

test.each([
  [
    "550 5.1.1 <spam@example.org>: Recipient address rejected: User unknown",
    "unknown-mailbox",
    true,
  ],
  [
    "550-5.1.1 The email account that you tried to reach does\n550 5.1.1 not exist",
    "unknown-mailbox",
    true,
  ],
  ["550 5.1.2 Host unknown", "unknown-domain", true],
  ["550 5.2.1 This mailbox is disabled", "disabled-mailbox", true],
  ["550 Account temporarily locked", "disabled-mailbox", false],
  ["450 4.1.1 User unknown", "unknown-mailbox", false],
  ["550 5.7.1 User unknown", "unknown-mailbox", false],
  ["550 5.1.1 Blocked for spam", "blocked", false],
  ["553 Domain of sender address shop@example.com does not exist", "blocked", false],
  ["550 <unknown.user@example.org> See https://example.org/no-such-user", "other", false],
  ["550 Your account has been suspended", "blocked", false],
  ["550 No MX record for sender domain", "blocked", false],
  ["550 Mailbox is locked by another process", "temporary", false],
  ["550 Administrative prohibition", "blocked", false],
  ["552 5.2.2 Over quota", "mailbox-full", false],
  ["552 5.3.4 Message too big", "too-large", false],
  ["550 5.7.26 Unauthenticated mail is refused by DMARC policy", "authentication", false],
  ["450 4.2.1 Receiving mail too quickly", "rate-limited", false],
  [
    "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
    "rate-limited",
    false,
  ],
  ["550 5.7.0 Too many messages in this session", "rate-limited", false],
  ["454 Maximum sending rate exceeded.", "rate-limited", false],
  ["554 Transaction failed: Message length is more than 10485760 bytes long", "too-large", false],
  ["451 Greylisted", "temporary", false],
  ["550 5.1.1 Sorry", "unknown-mailbox", true],
  ["550 5.1.10 Sorry", "unknown-domain", true],
  ["550 5.1.3 Sorry", "unknown-mailbox", false],
  ["550 5.1.8 User unknown", "blocked", false],
  ["550 User unknown (in reply to MAIL FROM command)", "blocked", false],
  ["550 5.1.1 User unknown (in reply to end of DATA command)", "unknown-mailbox", true],
  [
    "554 This user doesn't have a yahoo.com account (in reply to end of DATA command)",
    "unknown-mailbox",
    true,
  ],
  [
    "550 Unknown user: user doesn't have a rule for you (in reply to end of DATA command)",
    "unknown-mailbox",
    false,
  ],
  ["550 This user doesn't have a valid account", "unknown-mailbox", true],
  [
    "554 This user doesn't have a Yahoo account (in reply to end of DATA command)",
    "unknown-mailbox",
    true,
  ],
  ["550 This user doesn't have a premium account", "other", false],
  ["550 5.4.1 Recipient address rejected: Access denied", "unknown-mailbox", true],
  ["450 5.4.1 Recipient address rejected: Access denied", "unknown-mailbox", false],
  ["550 User unknown, check the address and try again", "unknown-mailbox", true],
])("%j is %s", (text, reason, suppress) => {
  expect(classifyReply(text)).toEqual({ reason, suppress });
});

test.each([
  ["RCPT", "550 5.1.1 User unknown", "recipient", "unknown-mailbox", true],
  ["RCPT", "450 4.1.1 User unknown", "recipient", "unknown-mailbox", false],
  [
    "RCPT",
    "550 5.1.0 <shop@example.com>: Sender address rejected: User unknown",
    "sender",
    "blocked",
    false,
  ],
  ["MAIL", "550 5.1.1 User unknown", "sender", "blocked", false],
  ["MAIL", "450 4.1.1 User unknown", "sender", "temporary", false],
  ["END", "550 5.1.1 User unknown", "data", "unknown-mailbox", false],
  ["END", "552 No", "data", "too-large", false],
  ["MAIL", "552 5.3.4 Too big", "sender", "too-large", false],
])(
  "%s answered with %j is at the stage %s, for the reason %s",
  async (step, reply, stage, reason, suppress) => {
    const server = await scriptedServer({ [step]: () => reply });
    expect((await failure(senderFor(server).send(note()))).rejected).toMatchObject([
      { stage, reason, suppress },
    ]);
  },
);

test("a guard, a custom transport and failNext give explained entries too", async () => {
  const entry = async (settings) =>
    (await failure(senderFor(undefined, settings).send(note()))).rejected[0];
  const response = "550 5.1.1 No such user";
  const dead = { stage: "recipient", reason: "unknown-mailbox", suppress: true, response };
  expect(await entry({ transport: new MemoryTransport().failNext(response) })).toMatchObject(dead);
  expect(
    await entry({
      transport: () => ({ rejected: [{ address: "sam@example.com", code: 550, response }] }),
    }),
  ).toMatchObject(dead);
  expect(await entry({ transport: new MemoryTransport(), allowRecipients: [] })).toMatchObject({
    stage: "local",
    suppress: false,
  });
});

test.each([
  ["an address in numbers is no status", "550 User unknown at 10.4.1.1", "unknown-mailbox", true],
  ["a version is no status", "550 User unknown, server 4.1.1.20", "unknown-mailbox", true],
  ["a status may end a sentence", "550 Sorry 5.1.1.", "unknown-mailbox", true],
  ["an exact status outweighs a vague one", "550 5.0.0 Sorry 5.1.1", "unknown-mailbox", true],
  ["one temporary status is a doubt", "550 5.1.1 User unknown 4.0.0", "unknown-mailbox", false],
  ["a code may follow a colon", "It said: 450 User unknown", "unknown-mailbox", false],
  ["a code may end the reply", "User unknown: 450", "unknown-mailbox", false],
  ["a longer number is no code", "User unknown: 4501", "unknown-mailbox", true],
  ["a number among words is no code", "User unknown in room 450", "unknown-mailbox", true],
  ["a block needs no status", "550 Rejected by policy", "blocked", false],
  ["a full mailbox outweighs authentication", "550 5.7.26 Mailbox full", "mailbox-full", false],
  ["network trouble alone is no block", "550 5.4.1 Sorry", "temporary", false],
  ["a temporary denial is no block", "450 4.4.1 Access denied", "temporary", false],
  ["a temporary status keeps its reason", "452 4.2.2 Sorry", "mailbox-full", false],
  ["a timeout is a doubt", "550 5.1.1 Timeout", "unknown-mailbox", false],
  ["having timed out is a doubt", "550 5.1.1 Timed out", "unknown-mailbox", false],
  ["a subject may have two digits", "550 User unknown 4.16.1", "unknown-mailbox", false],
  ["5.1.11 is not 5.1.1", "550 5.1.11 Mailbox unavailable", "unknown-mailbox", false],
  ["5.1.70 is not 5.1.7", "550 5.1.70 User unknown", "unknown-mailbox", true],
  ["a phrase outweighs a denial", "550 5.1.1 User unknown, denied", "unknown-mailbox", true],
  ["a disabled mailbox needs no status", "550 Account disabled", "disabled-mailbox", true],
  ["HELO is about the sender", "550 User unknown (after HELO)", "blocked", false],
  ["a sender's status keeps other reasons", "552 5.1.8 Mailbox full", "mailbox-full", false],
  ["only the start is read", `550 ${"a ".repeat(2_000)}User unknown`, "other", false],
])("%s", (_, text, reason, suppress) => {
  expect(classifyReply(text)).toEqual({ reason, suppress });
});

describe("in the entry of a custom transport", () => {
  test.each([
    ["a given reason stays", { reason: "blocked" }, { reason: "blocked", stage: "recipient" }],
    ["a given suppress stays", { suppress: false }, { suppress: false, stage: "recipient" }],
    ["a missing suppress is added", { stage: "recipient", reason: "other" }, { suppress: true }],
    ["a missing stage is added", { reason: "other", suppress: false }, { stage: "recipient" }],
    [
      "a missing reason is added",
      { stage: "data", suppress: false },
      { reason: "unknown-mailbox" },
    ],
    ["the code 500 is permanent", { code: 500 }, { suppress: true }],
    ["a temporary code suppresses nobody", { code: 450 }, { suppress: false }],
    [
      "an unknown user at the login is a block",
      { stage: "connection", code: 500 },
      { reason: "blocked", suppress: false },
    ],
    ["a bare 450 is temporary", { code: 450, response: "No" }, { reason: "temporary" }],
    ["a bare 500 has no known reason", { code: 500, response: "No" }, { reason: "other" }],
    [
      "a sender's status blames the sender",
      { response: "5.1.8 User unknown" },
      { stage: "sender" },
    ],
    ["a sender's fault keeps a later stage", { stage: "data", response: "SPF" }, { stage: "data" }],
    [
      "a sender's limit is no block",
      { stage: "sender", response: "Rate limit" },
      { reason: "rate-limited" },
    ],
  ])("%s", async (_, given, expected) => {
    const entry = { address: "sam@example.com", code: 550, response: "User unknown", ...given };
    const transport = () => ({ rejected: [entry] });
    const sender = senderFor(undefined, { transport, retry: { attempts: 1 } });
    expect((await failure(sender.send(note()))).rejected).toMatchObject([expected]);
  });
});

test("a recipient who got no reply is at the stage of the connection", async () => {
  const server = await scriptedServer({ MAIL: () => "421 Bye" });
  expect((await failure(senderFor(server).send(note()))).rejected).toMatchObject([
    { code: 0, stage: "connection", suppress: false },
  ]);
});
