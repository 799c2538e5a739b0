import { node } from "../support/run";

/** Makes a queue in a process whose BullMQ says that it has this version. */
function withVersion(version) {
  const source = `
    require("bullmq/package.json").version = "${version}";
    const { Sender } = require("postwright");
    const { MailQueue } = require("postwright/queue");
    try {
      new MailQueue({ sender: new Sender("smtp://localhost"), connection: "redis://127.0.0.1:1" });
    } catch (error) {
      console.log(error.name, error.message);
    }`;
  return node(["-e", source]);
}

test.each(["5.81.6", "6.0.0", "6.5.4"])("BullMQ %s is refused", async (version) => {
  expect((await withVersion(version)).stdout).toContain(
    `ConfigError MailQueue: it needs BullMQ 6.7 or later, and ${version} is installed.`,
  );
});

test("a later minor version of BullMQ is taken, and a later major version gives a warning", async () => {
  expect(await withVersion("6.10.0")).toEqual({ code: 0, stdout: "", stderr: "" });
  expect(await withVersion("7.0.0")).toEqual({
    code: 0,
    stdout: "",
    stderr: expect.stringContaining("may not work with BullMQ 7.0.0"),
  });
});
