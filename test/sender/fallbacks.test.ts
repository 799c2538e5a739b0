import { A, B, failure, note } from "../support/judges";
import { byAddress, deadServer, DROP, scriptedServer } from "../support/scripted-server";
import { senderFor } from "../support/servers";

test("fallbacks go in order, and a server that failed is passed over", async () => {
  const [down, busy, good] = [
    await scriptedServer({ GREETING: () => DROP }),
    await scriptedServer({ MAIL: () => "451 Busy" }),
    await scriptedServer(),
  ];
  const sender = senderFor(down, {
    retry: { attempts: 2 },
    fallbacks: [busy.url, { host: "127.0.0.1", port: good.port }],
  });
  expect((await sender.send(note())).attempts).toBe(5);
  expect((await sender.send(note())).attempts).toBe(1);
  expect([down.connections, busy.sent("MAIL").length, good.received.length]).toEqual([2, 2, 2]);
});

test("a fallback gets only those still owed, and no credentials", async () => {
  const main = await scriptedServer(
    { RCPT: byAddress({ [B]: "450 Later" }) },
    { extensions: ["AUTH PLAIN"] },
  );
  const spare = await scriptedServer({}, { extensions: ["AUTH PLAIN"] });
  await senderFor(main, {
    tls: "none",
    auth: { user: "sam", pass: "x" },
    fallbacks: [spare.url],
  }).send(note().to(A, B));
  expect([main.received, spare.received]).toMatchObject([[{ to: [A] }], [{ to: [B] }]]);
  expect(spare.sent("AUTH")).toEqual([]);
});

test("a fallback takes what the first server cannot, and does not make a deferral look final", async () => {
  const capable = await scriptedServer({}, { extensions: ["SMTPUTF8"] });
  await senderFor(await scriptedServer(), { fallbacks: [capable.url] }).send(
    note().to("zoë@example.com"),
  );
  expect(capable.received).toHaveLength(1);

  const [busy, locked] = [
    await scriptedServer({ MAIL: () => "451 Later" }),
    await scriptedServer({ MAIL: () => "530 Log in" }),
  ];
  expect(await failure(senderFor(busy, { fallbacks: [locked.url] }).send(note()))).toMatchObject({
    code: "rejected",
    retryable: true,
  });
});

test("an error after several servers names each one's failure", async () => {
  const locked = await scriptedServer({ AUTH: () => "535 Wrong" }, { extensions: ["AUTH PLAIN"] });
  const busy = await scriptedServer({ RCPT: () => "450 Greylisted" });
  const down = await deadServer();
  const settings = {
    tls: "none",
    auth: { user: "sam", pass: "x" },
    fallbacks: [busy.url, down.url],
  };
  const { message } = await failure(senderFor(locked, settings).send(note()));
  expect(message).toMatch(new RegExp(`:${locked.port}: .*535 Wrong`));
  expect(message).toMatch(new RegExp(`:${busy.port}: .*450 Greylisted`));
  expect(message).toMatch(new RegExp(`:${down.port}: .*ECONNREFUSED`));
});
