import { failure, note } from "../../support/judges";
import { scriptedServer } from "../../support/scripted-server";
import { senderFor } from "../../support/servers";

const dsn = { notify: ["failure", "delay"], return: "headers", id: "order 1" };

test("a server that lacks SMTPUTF8 is told of the address that needs it", async () => {
  const error = await failure(
    senderFor(await scriptedServer()).send(note().replyTo("zoë@example.com")),
  );
  expect(error.message).toContain("zoë@example.com");
});

test("SIZE, SMTPUTF8 and DSN are used where offered", async () => {
  const server = await scriptedServer(
    {},
    { extensions: ["SIZE 100000", "SMTPUTF8", "DSN", "8BITMIME"] },
  );
  await senderFor(server).send(note().to("zoë@example.com").dsn(dsn));
  expect(server.commands.slice(1, 3)).toEqual([
    `MAIL FROM:<shop@example.com> SMTPUTF8 BODY=8BITMIME SIZE=${server.received[0].raw.length} RET=HDRS ENVID=order+201`,
    "RCPT TO:<zoë@example.com> NOTIFY=FAILURE,DELAY",
  ]);
});

test("SMTPUTF8 is declared for a mailbox that is only in a header", async () => {
  const server = await scriptedServer({}, { extensions: ["SMTPUTF8"] });
  await senderFor(server).send(note().replyTo("zoë@example.com"));
  expect(server.sent("MAIL")).toEqual(["MAIL FROM:<shop@example.com> SMTPUTF8"]);
});

test.each([
  ["a UTF-8 Bcc", note().bcc("zoë@example.com"), "unsupported"],
  ["a UTF-8 Reply-To", note().replyTo("zoë@example.com"), "unsupported"],
  ["a DSN request", note().dsn(dsn), "unsupported"],
  ["a large body", note().text("x".repeat(2_000)), "too-large"],
])(
  "mail that needs more than the server offers is refused before MAIL: %s",
  async (_, message, code) => {
    const server = await scriptedServer({}, { extensions: ["SIZE 1000"] });
    expect(await failure(senderFor(server).send(message))).toMatchObject({
      code,
      retryable: false,
    });
    expect(server.sent("MAIL")).toEqual([]);
  },
);

test("a report id is measured as it is sent", async () => {
  const message = async () =>
    note()
      .dsn({ id: "a b+c=".repeat(16) })
      .compose();
  expect(await failure(message())).toMatchObject({
    name: "MessageError",
    message: expect.stringContaining("100"),
  });
});

test("raw mail that needs SMTPUTF8 for a header names the header", async () => {
  const server = await scriptedServer({}, { extensions: ["8BITMIME"] });
  const envelope = { from: "shop@example.com", to: ["sam@example.com"] };
  const raw = "From: shop@example.com\r\nSubject: Grüße\r\n\r\nHi\r\n";
  expect(await failure(senderFor(server).sendRaw(envelope, raw))).toMatchObject({
    code: "unsupported",
    message: expect.stringContaining('header "Subject"'),
  });
});
