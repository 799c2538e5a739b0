import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { MailQueue } from "postwright/queue";
import { afterTest, closing, until } from "../../support/cleanup";
import { note } from "../../support/judges";
import { STORES } from "../../support/queues";
import { DROP, scriptedServer } from "../../support/scripted-server";
import { senderFor } from "../../support/servers";

const MAILS = 2_000;
const CONCURRENCY = 5;

test.each(Object.keys(STORES))(
  "2,000 mails outlive a killed worker, an SMTP outage and a restart of %s",
  async (name) => {
    const store = await STORES[name]();
    let isDown = false;
    let refusals = 0;
    let underWay = 0;
    const whileUp = () => (isDown ? (refusals++, DROP) : undefined);
    // The pause keeps sends in flight, so that each failure meets some.
    const server = await scriptedServer({
      GREETING: whileUp,
      MAIL: whileUp,
      END: () => (underWay++, setTimeout(20).then(() => void underWay--)),
    });
    const queue = closing(
      new MailQueue({ sender: senderFor(server), connection: store.connection }),
    );
    const ids = new Map();
    for (let batch = 0; batch < MAILS; batch += 100) {
      const addresses = Array.from({ length: 100 }, (_, n) => `r${batch + n}@example.com`);
      await Promise.all(
        addresses.map(async (to) => ids.set(to, (await queue.enqueue(note().to(to))).messageId)),
      );
    }

    const workers = [1, 2, 3].map(() =>
      spawn(
        process.execPath,
        [
          join(__dirname, "../fixtures/queue-worker.mjs"),
          store.url,
          server.url,
          String(CONCURRENCY),
        ],
        { stdio: "inherit" },
      ),
    );
    afterTest(() => workers.forEach((worker) => worker.kill("SIGKILL")));
    const reaches = (count, workersBusy) =>
      until(
        () => server.received.length >= count && underWay > (workersBusy - 1) * CONCURRENCY,
        60_000,
      );

    await reaches(300, 3);
    workers[0].kill("SIGKILL");
    await reaches(700, 1);
    isDown = true;
    await setTimeout(5_000);
    isDown = false;
    await reaches(1_200, 2);
    await store.kill();
    await setTimeout(2_000);
    await store.start();

    await until(
      async () =>
        Object.values(await queue.counts().catch(() => [1])).every((count) => count === 0),
      150_000,
    );
    const exits = workers.slice(1).map((worker) => (worker.kill("SIGTERM"), once(worker, "exit")));
    expect(await Promise.all(exits)).toEqual([
      [0, null],
      [0, null],
    ]);

    expect(refusals).toBeGreaterThan(0);
    expect(new Set(server.received.map(({ to }) => to[0])).size).toBe(MAILS);
    for (const { to, raw } of server.received)
      expect(String(raw)).toContain(`Message-ID: ${ids.get(to[0])}`);
    const copies = server.received.length - MAILS;
    // One worker's sends at the kill, and the other two's at the restart.
    expect(copies).toBeLessThanOrEqual(3 * CONCURRENCY);
  },
);
