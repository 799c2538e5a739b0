import { failure, note } from "../support/judges";
import { atFirst, scriptedServer } from "../support/scripted-server";
import { senderFor } from "../support/servers";

test.each([
  ["END", "552 5.2.0 Message rejected as spam", { code: "rejected", retryable: false }],
  ["MAIL", "552 5.1.8 Sender address rejected", { code: "rejected", retryable: false }],
  ["END", "552 5.3.4 Message exceeds the limit", { code: "too-large" }],
  ["END", "552 Message size exceeds maximum permitted", { code: "too-large" }],
  ["DATA", "550 5.4.5 Daily user sending limit exceeded", { code: "rejected", retryable: true }],
  [
    "EHLO",
    "421 4.7.0 Try again later, closing connection. (EHLO)",
    { retryable: true, message: expect.stringContaining("clientName") },
  ],
])("%s answered with %j fails for what the reply means", async (stage, reply, expected) => {
  const server = await scriptedServer({ [stage]: () => reply });
  expect(await failure(senderFor(server).send(note()))).toMatchObject(expected);
});

test.each(["MAIL", "RCPT", "END"])(
  "a daily limit told at %s leads to the fallback",
  async (stage) => {
    const first = await scriptedServer({
      [stage]: () => "550 5.4.5 Daily user sending limit exceeded",
    });
    const second = await scriptedServer();
    await senderFor(first, { fallbacks: [second.url] }).send(note());
    expect(second.received).toHaveLength(1);
  },
);

test.each(["454 Throttling failure", "554 Spam"])(
  "after %j to the data the session says QUIT, and the next mail has a new one",
  async (reply) => {
    const server = await scriptedServer({ END: atFirst(reply) });
    const sender = senderFor(server);
    await sender.send(note()).catch(() => undefined);
    await sender.send(note());
    expect([server.connections, server.sent("QUIT").length]).toEqual([2, 1]);
  },
);

test.each([
  ["250 2.0.0 Ok: queued as 4Xy12Z3abc", "4Xy12Z3abc"],
  ["250 OK id=1tAbCd-000123-0x", "1tAbCd-000123-0x"],
  ["250 Ok 0102018f-aaaa-bbbb-000000", "0102018f-aaaa-bbbb-000000"],
  [
    "250 2.6.0 <a@example.com> [InternalId=4711, Hostname=mx.example.com] Queued mail for delivery",
    "4711",
  ],
  ["250 2.0.0 OK  1700000000 d9443c01a7336-2a1b.12 - gsmtp", "d9443c01a7336-2a1b.12"],
  ["250 OK", undefined],
])("the id in %j is %j", async (reply, id) => {
  const server = await scriptedServer({ END: () => reply });
  expect((await senderFor(server).send(note())).serverId).toBe(id);
});

test.each(["450 4.2.1 Too many concurrent deliveries", "530 5.7.0 Authentication required"])(
  "%j for one recipient does not keep the mail from another",
  async (reply) => {
    const server = await scriptedServer({
      RCPT: ({ line }) => (line.includes("kim") ? reply : undefined),
    });
    const message = note().to("kim@example.org", "sam@example.com");
    expect(await senderFor(server).send(message, undefined, { allowPartial: true })).toMatchObject({
      accepted: ["sam@example.com"],
      rejected: [{ response: reply }],
    });
  },
);

test.each([
  ["DATA", "354 Go on\r\n554 5.7.1 No", "rejected"],
  ["END", "250-Taken\r\n550 No", "outcome-unknown"],
  ["END", "451-Later\r\n250 Taken", "outcome-unknown"],
])("%s answered with %j is %s, and is not sent again", async (stage, reply, code) => {
  const server = await scriptedServer({ [stage]: () => reply });
  expect((await failure(senderFor(server).send(note()))).code).toBe(code);
  expect(server.sent("MAIL")).toHaveLength(1);
});

test("a partial delivery names clientName too, if a refusal blames it", async () => {
  const server = await scriptedServer({ RCPT: atFirst("504 5.5.2 Helo command rejected") });
  expect(
    await failure(senderFor(server).send(note().to("kim@example.com", "sam@example.com"))),
  ).toMatchObject({
    code: "partial",
    message: expect.stringContaining("clientName"),
  });
});

test.each([
  ["END", "552 5.3.4 Too big", "too-large"],
  ["END", "552 5.7.0 Blocked content", "rejected"],
  ["MAIL", "530 5.7.0 Authentication required", "auth"],
  ["RCPT", "530 5.7.0 Authentication required", "auth"],
  ["MAIL", "530 5.7.0 Must issue a STARTTLS command first", "tls"],
])("at %s, %j is %s", async (stage, reply, code) => {
  expect(
    (await failure(senderFor(await scriptedServer({ [stage]: () => reply })).send(note()))).code,
  ).toBe(code);
});
