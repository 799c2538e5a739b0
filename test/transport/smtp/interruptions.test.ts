// What ends a transaction early, before and after the server has the whole mail.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { folderWith, until } from "../../support/cleanup";
import { A, B, failure, note } from "../../support/judges";
import { byAddress, DROP, scriptedServer, STALL } from "../../support/scripted-server";
import { senderFor } from "../../support/servers";

const once = { retry: { attempts: 1 } };
const slowly = () => setTimeout(100);

test("socketMs limits the wait before the end of the data, and acceptMs the wait after it", async () => {
  const settings = { ...once, timeouts: { socketMs: 700, acceptMs: 30_000 } };
  const silent = await scriptedServer({ RCPT: () => STALL });
  expect((await failure(senderFor(silent, settings).send(note()))).code).toBe("timeout");
  const slow = await scriptedServer({ END: () => setTimeout(1_000) });
  expect((await senderFor(slow, settings).send(note().to(A))).accepted).toEqual([A]);
});

/** Sends a mail whose signal aborts when the server reaches `stage`. */
async function abortedAt(stage, options = {}) {
  const controller = new AbortController();
  const server = await scriptedServer({ [stage]: () => (controller.abort("Enough"), slowly()) });
  const { signal } = controller;
  return senderFor(server)
    .send(note().to(A), undefined, { signal, ...options })
    .catch((error) => error);
}

test("an abort gives its own reason before the end of the data, and outcome-unknown after it", async () => {
  expect(await abortedAt("RCPT")).toBe("Enough");
  expect(await abortedAt("END")).toMatchObject({
    code: "outcome-unknown",
    message: expect.stringContaining("The send was aborted"),
  });
});

test("the queue's kind of abort stops a send only before the end of the data", async () => {
  expect(await abortedAt("RCPT", { abortAfterData: false })).toBe("Enough");
  expect(await abortedAt("END", { abortAfterData: false })).toMatchObject({ accepted: [A] });
});

test("a file that changes while it is sent is an error of the message, and nothing arrives", async () => {
  const path = join(folderWith({ "big.bin": Buffer.alloc(9e6) }), "big.bin");
  const server = await scriptedServer({ DATA: () => writeFileSync(path, "short") });
  const error = await failure(senderFor(server).send(note().attach(path)));
  expect(error).toMatchObject({ name: "MessageError", problems: [{ field: "attachments" }] });
  expect(error.cause).toBeDefined();
  expect(server.received).toEqual([]);
});

test.each([
  ["a reply to RCPT that is neither yes nor no", { RCPT: () => "354 What" }, "makes no sense: 354"],
  ["a reply whose lines disagree", { END: () => "550-No\r\n250 OK" }, "makes no sense: 550-No"],
  ["a connection that breaks after the data", { END: () => DROP }, "The answer was lost"],
])("the error names %s", async (_, script, words) => {
  const sender = senderFor(await scriptedServer(script), once);
  expect((await failure(sender.send(note()))).message).toContain(words);
});

test("a connection that breaks at DATA fails the mail, unless every recipient was refused anyway", async () => {
  const server = await scriptedServer({ RCPT: byAddress({ [B]: "550 No" }), DATA: () => DROP });
  expect(await failure(senderFor(server, once).send(note().to(A)))).toMatchObject({
    code: "connection",
    message: expect.stringContaining("closed"),
  });
  expect((await failure(senderFor(server, once).send(note().to(B)))).code).toBe("rejected");
});

test("a server that asks for the data with no recipient is hung up on, and is given nothing", async () => {
  const heard = [];
  const RCPT = ({ socket }) => {
    socket.removeAllListeners("data").on("data", (chunk) => heard.push(String(chunk)));
    socket.write("550 No\r\n354 Go on\r\n");
    return STALL;
  };
  const server = await scriptedServer({ RCPT });
  const sender = senderFor(server, once);
  expect((await failure(sender.send(note()))).code).toBe("rejected");
  await until(() => server.open.size === 0);
  expect(heard).toEqual([]);
});

test("without pipelining, no data follows a refused MAIL", async () => {
  const server = await scriptedServer({ MAIL: () => "550 No" }, { extensions: [] });
  await failure(senderFor(server, once).send(note()));
  await until(() => server.open.size === 0);
  expect(server.commands.map((line) => line.slice(0, 4))).toEqual(["EHLO", "MAIL", "QUIT"]);
});
