import { postwright } from "../support/command";
import { freePort } from "../support/loopback";

const run = (args, QUEUE_URL?) => postwright(["queue", ...args], { env: { QUEUE_URL } });

test.each([
  [[], "queue takes status, failed"],
  [["stats"], 'Did you mean "status"?'],
  [["retry"], "retry <id>, retry --all"],
  [["retry", "17", "--all"], "retry <id>, retry --all"],
  [["remove", "--all"], "remove <id>"],
  [["remove", "17", "18"], "remove <id>"],
  [["status"], "QUEUE_URL or --connection"],
])("queue %j is wrong usage", async (args, hint) => {
  expect(await run(args)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(hint) });
});

test("a queue that cannot be reached is an error that does not show the password", async () => {
  const url = `redis://:hunter2@127.0.0.1:${await freePort()}`;
  const { code, stderr } = await run(["status"], url);
  expect([code, stderr]).toEqual([1, expect.stringContaining("Redis cannot be used")]);
  expect(stderr).not.toContain("hunter2");
});
