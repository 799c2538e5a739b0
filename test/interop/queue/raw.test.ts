import { Readable } from "node:stream";
import { createPostgresBackend, UnrecoverableError, Worker } from "bullmq";
import { createTransport } from "nodemailer";
import { toNodemailer } from "postwright/nodemailer";
import { closing, until } from "../../support/cleanup";
import { dkim, verdicts } from "../../support/dkim";
import { A, B, failure, FROM } from "../../support/judges";
import { letter } from "../../support/nodemailer";
import { bareQueue, drained, NO_MAIL, queueOn, STORES } from "../../support/queues";
import { atFirst, scriptedServer } from "../../support/scripted-server";
import stored from "../fixtures/queue-format-3.json";

const envelope = { from: FROM, to: [A] };
const latin1 = (text) => Buffer.from(text, "latin1");
const EVERY_BYTE = String.fromCharCode(...Array(256).keys()).replace(/[\r\n]/g, "");
const extensions = ["8BITMIME", "SMTPUTF8", "DSN"];

/** Each mail, and the oldest stored format that keeps its bytes. */
const MAILS = [
  [latin1("Subject: ASCII\r\n\r\n.A dot\r\n"), 2],
  [Buffer.from("Subject: Grüße\r\n\r\n\ufeff😀 \uffff\r\n"), 2],
  [latin1("Subject: Gr\xfc\xdfe\r\n\r\nGr\xfc\xdfe\r\n"), 3],
  [latin1("Subject: A NUL in the id\r\nMessage-ID: <\0@example.com>\r\n\r\na\0b\r\n"), 3],
  [latin1(`Subject: Every byte\r\n\r\n${EVERY_BYTE}\xed\xa0\x80\r\n`), 3],
];

describe.each(Object.keys(STORES))("on %s", (name) => {
  let store;

  beforeEach(async () => (store = await STORES[name]()));

  test("raw mail arrives byte for byte, and has a new format only where an older worker would alter it", async () => {
    const server = await scriptedServer({ END: atFirst("451 Later") }, { extensions });
    const queue = queueOn(store, server);
    // The first call makes PostgreSQL's tables.
    await queue.counts();
    const jobs = bareQueue(store);
    for (const [bytes, version] of MAILS) {
      const { id } = await queue.enqueueRaw(envelope, Readable.from([bytes]));
      expect((await jobs.getJob(id)).data.version).toBe(version);
      expect(await queue.get(id)).toMatchObject({ state: "waiting", to: [A] });
    }
    await drained(queue.work());
    const inHex = (all) => all.map((bytes) => bytes.toString("hex")).sort();
    expect(inHex(server.received.map(({ raw }) => raw))).toEqual(
      inHex(MAILS.map(([bytes]) => bytes)),
    );
  });

  test("a job that was stored in format 3 is sent", async () => {
    const server = await scriptedServer({}, { extensions });
    const queue = queueOn(store, server);
    await queue.counts();
    await bareQueue(store).add("mail", stored.data, { priority: stored.priority });
    await drained(queue.work());
    const raw = latin1(
      "Message-ID: <latin1@example.com>\r\nSubject: Gr\xfc\xdfe\r\n\r\nGr\xfc\xdfe\r\n",
    );
    expect(server.received).toMatchObject([{ to: [A], raw }]);
  });

  // Each reason is the one that a release gives: 601af91 to version 2, and 94b710b to version 3.
  test.each([
    [2, "The job has format version 2, and this release reads 1."],
    [3, "The job has format version 3, and this release reads up to 2."],
  ])(
    "retryAll sends a mail of version %i that an older worker has parked",
    async (version, why) => {
      const server = await scriptedServer({}, { extensions });
      const queue = queueOn(store, server);
      const [bytes] = MAILS.find(([, stored]) => stored === version);
      await queue.enqueueRaw(envelope, bytes);
      const reason = `${why} Upgrade the workers, then retry it.`;
      const older = closing(
        new Worker(
          "postwright",
          () => Promise.reject(new UnrecoverableError(reason)),
          { connection: store.connection },
          store.url.startsWith("redis") ? undefined : createPostgresBackend,
        ),
      );
      await until(async () => (await queue.counts()).failed === 1);
      await older.close();
      expect(await queue.failed()).toMatchObject([{ code: "unknown-version", unconfirmed: [] }]);
      expect(await queue.retryAll()).toBe(1);
      await drained(queue.work());
      expect(server.received).toMatchObject([{ raw: bytes }]);
    },
  );

  test("the envelope, the DSN and a key are kept, and Bcc is taken out", async () => {
    const server = await scriptedServer({}, { extensions });
    const queue = queueOn(store, server);
    const bounce = { from: "", to: [A, B], dsn: { notify: ["never"] } };
    const enqueue = () =>
      queue.enqueueRaw(bounce, `Message-ID: <1@example.com>\nBcc: ${B}\n\nHi`, { key: "17" });
    expect(await enqueue()).toMatchObject({ messageId: "<1@example.com>", duplicate: false });
    expect(await enqueue()).toMatchObject({ duplicate: true });
    await drained(queue.work());
    expect(server.received).toMatchObject([
      { from: "", to: [A, B], raw: latin1("Message-ID: <1@example.com>\r\n\r\nHi\r\n") },
    ]);
    expect(server.sent("RCPT")[0]).toContain("NOTIFY=NEVER");
  });

  test("what is wrong fails in the caller, and its stream is closed", async () => {
    const queue = queueOn(store, await scriptedServer(), {}, { maxBytes: 100 });
    for (const [code, given, text, options] of [
      ["invalid-message", { from: FROM, to: [] }, "Subject: Hi\r\n\r\n"],
      ["invalid-message", envelope, "This is not a mail."],
      ["too-large", envelope, `Subject: Hi\r\n\r\n${"x".repeat(100)}`],
      ["config", envelope, "Subject: Hi\r\n\r\n", { delay: 1 }],
    ]) {
      const stream = Readable.from([text]);
      expect(await failure(queue.enqueueRaw(given, stream, options))).toMatchObject({ code });
      expect(stream.destroyed).toBe(true);
    }
    expect(await queue.counts()).toEqual(NO_MAIL);
  });

  test("toNodemailer(queue) stores a mail, which a worker signs once and sends", async () => {
    const server = await scriptedServer();
    const queue = queueOn(store, server, { dkim });
    const transporter = createTransport(toNodemailer(queue));
    expect(await transporter.verify()).toBe(true);
    expect(await transporter.sendMail(letter({ from: undefined, bcc: B }))).toMatchObject({
      envelope: { from: FROM, to: [A, B] },
      accepted: [A, B],
      rejected: [],
      pending: [],
    });
    transporter.close();
    await drained(queue.work());
    expect(server.received).toMatchObject([{ from: FROM, to: [A, B] }]);
    expect(await verdicts(server.received[0].raw)).toEqual(["pass", "pass"]);

    await store.kill();
    expect(await failure(transporter.verify())).toMatchObject({ code: "ECONNECTION" });
  });
});
