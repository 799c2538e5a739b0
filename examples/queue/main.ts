// Enqueues a mail and works it off. It needs Redis, at REDIS_URL or on this machine.
// In an app, the web process only calls enqueue() and other processes only call work().
import { once } from "node:events";
import { MailQueue } from "postwright/queue";
import { product, run } from "../shop";

run(async ({ sender, templates }) => {
  const connection = process.env.REDIS_URL || "redis://127.0.0.1:6379";
  await using queue = new MailQueue({ sender, connection, name: "example", keyTtlMs: 5_000 });

  const message = templates.message("welcome").to("sam@example.org");
  const data = { product, name: "Sam", startUrl: "https://example.com/start" };
  // The key makes a request that is submitted twice send one mail.
  const first = await queue.enqueue(message, data, { key: "welcome:user-17" });
  console.log(first, await queue.enqueue(message, data, { key: "welcome:user-17" }));
  if (first.duplicate) return;

  queue.work({ concurrency: 5 });
  console.log(
    "Sent:",
    ...((await once(sender, "sent", { signal: AbortSignal.timeout(60_000) })) as unknown[]),
  );
});
