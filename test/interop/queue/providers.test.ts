import { until } from "../../support/cleanup";
import { note } from "../../support/judges";
import { throughProvider, WHOLE, wholeMessage } from "../../support/providers";
import { bareQueue, drained, queueOn, redisServer } from "../../support/queues";

test("the queue sends a whole mail through a provider, with one idempotency key for all attempts", async () => {
  const { transport, requests, mails } = await throughProvider("resend", [{ status: 503 }]);
  const queue = queueOn(await redisServer(), undefined, { transport }).work();
  await queue.enqueue(wholeMessage());
  await until(() => requests.length === 2);
  await drained(queue);
  expect(mails()[1]).toMatchObject({ ...WHOLE, from: [WHOLE.from] });
  expect(requests[1].headers["idempotency-key"]).toBe(requests[0].headers["idempotency-key"]);
});

test("the queue waits as long as Retry-After asks", async () => {
  const answer = { status: 429, headers: { "Retry-After": "3600" } };
  const { transport, requests } = await throughProvider("postmark", [answer]);
  const redis = await redisServer();
  const queue = queueOn(redis, undefined, { transport }).work();
  const { id } = await queue.enqueue(note());
  await until(async () => (await queue.counts()).delayed === 1);
  expect((await bareQueue(redis).getJob(id)).delay).toBeGreaterThan(3_500_000);
  expect(requests).toHaveLength(1);
});
