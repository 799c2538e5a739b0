import { failure, FROM, note } from "../support/judges";
import { scriptedServer } from "../support/scripted-server";
import { collect, senderFor } from "../support/servers";

const message = note()
  .to("qa@EXAMPLE.com")
  .cc("real@example.org")
  .bcc("real@example.com.example.net");

test("with neither redirectTo nor allowRecipients, every recipient gets the mail", async () => {
  expect(await senderFor(await scriptedServer()).send(message)).toMatchObject({
    accepted: ["qa@EXAMPLE.com", "real@example.org", "real@example.com.example.net"],
    rejected: [],
    warnings: [],
  });
});

test("redirectTo replaces the whole envelope, for every way of sending", async () => {
  const server = await scriptedServer();
  const sender = senderFor(server, { redirectTo: "dev@example.com" });
  expect(await sender.send(message)).toMatchObject({
    accepted: ["dev@example.com"],
    warnings: [{ code: "redirected" }],
  });
  await sender.sendRaw({ from: FROM, to: "real@example.org" }, "Subject: a\r\n\r\nb");
  await collect(sender.sendMany([{ message }]));
  expect(
    [...server.received, (await sender.compose(message)).envelope].map(({ to }) => to),
  ).toEqual(Array(4).fill(["dev@example.com"]));
});

test.each(["@example.com", "example.com", "QA@example.com", /^qa@/g])(
  "allowRecipients %p lets only its own through, and says so",
  async (rule) => {
    const server = await scriptedServer();
    const sender = senderFor(server, { allowRecipients: [rule] });
    for (let round = 0; round < 2; round++) {
      expect(await failure(sender.send(message))).toMatchObject({
        code: "partial",
        accepted: ["qa@EXAMPLE.com"],
        rejected: [{ code: 550 }, { code: 550 }],
      });
    }
    expect(server.sent("RCPT")).toHaveLength(2);
    await expect(sender.compose(message)).rejects.toMatchObject({ code: "rejected" });
  },
);

test("an empty allow list lets nobody through, and with both the others are redirected", async () => {
  const server = await scriptedServer();
  expect((await failure(senderFor(server, { allowRecipients: [] }).send(message))).code).toBe(
    "rejected",
  );
  expect(server.connections).toBe(0);
  expect(
    (
      await senderFor(server, {
        allowRecipients: ["@example.com"],
        redirectTo: "dev@example.net",
      }).send(message)
    ).accepted,
  ).toEqual(["qa@EXAMPLE.com", "dev@example.net"]);
});

test.each([
  ["@example.com", "x@notexample.com"],
  ["example.com", "x@notexample.com"],
  ["*@example.com", "x@notexample.com"],
  ["@example.com", "x@mail.example.com"],
  ["@example.com", "example.com@example.org"],
  ["qa@example.com", "not-qa@example.com"],
  ["qa@example.com", "qa@example.com.example.net"],
])("allowRecipients %p does not let %p through", async (rule, address) => {
  const server = await scriptedServer();
  const sender = senderFor(server, { allowRecipients: [rule] });
  expect(await failure(sender.send(note().to("qa@example.com", address)))).toMatchObject({
    rejected: [{ address, stage: "local", reason: "blocked", suppress: false }],
  });
  expect(server.received).toMatchObject([{ to: ["qa@example.com"] }]);
});

test.each([
  ["blanks around a domain", " @example.com ", "qa@example.com"],
  ["blanks around an address", " qa@example.com ", "qa@example.com"],
  ["an international domain", "@bücher.example", "qa@xn--bcher-kva.example"],
])("a rule with %s lets its recipient through", async (_, rule, address) => {
  const sender = senderFor(await scriptedServer(), { allowRecipients: [rule] });
  expect((await sender.send(note().to(address))).accepted).toEqual([address]);
});

test("a blocked recipient's response has the code and names the setting", async () => {
  const sender = senderFor(await scriptedServer(), { allowRecipients: [] });
  expect((await failure(sender.send(note()))).rejected).toMatchObject([
    { response: expect.stringMatching(/^550 .*allowRecipients/) },
  ]);
});

test("the warning of a redirect names each target", async () => {
  const redirectTo = ["dev@example.com", "qa@example.net"];
  const { warnings } = await senderFor(await scriptedServer(), { redirectTo }).send(message);
  expect(warnings[0].message.match(/\w+@[\w.]+\w/g)).toEqual(redirectTo);
});

test("mail to one redirectTo target is not sent to the other targets", async () => {
  const sender = senderFor(await scriptedServer(), {
    redirectTo: ["dev@example.com", "qa@example.com"],
  });
  expect(await sender.send(note().to("qa@example.com"))).toMatchObject({
    accepted: ["qa@example.com"],
    warnings: [],
  });
});

test.each([
  ["allowRecipients", ["not an address"]],
  ["redirectTo", []],
  ["redirectTo", "not an address"],
])("%s of %j is refused at start", async (name, value) => {
  const server = await scriptedServer();
  expect(() => senderFor(server, { [name]: value })).toThrow(name);
});

test.each([
  ["allowRecipients", ["@example.com", "dev at example.com"]],
  ["redirectTo", ["qa@example.com", "dev at example.com"]],
])("one bad entry among good ones in %s is refused, and named", async (name, value) => {
  const server = await scriptedServer();
  expect(() => senderFor(server, { [name]: value })).toThrow(
    expect.objectContaining({
      field: name,
      message: expect.stringContaining("dev at example.com"),
    }),
  );
});
