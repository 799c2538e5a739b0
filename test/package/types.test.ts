import { node } from "../support/run";

const FLAGS = "--ignoreConfig --noEmit --strict --module nodenext --target esnext".split(" ");
const typeCheck = (file, ...more) =>
  node([require.resolve("typescript/bin/tsc"), ...FLAGS, ...more, file]);

test("the built types demand a schema's data, and give a base no setters", async () => {
  expect(await typeCheck("test/package/consumer.mts")).toEqual({ code: 0, stdout: "", stderr: "" });
});

test("an object in place of a message gets a compiler error that shows the builder", async () => {
  const { stdout } = await typeCheck("test/package/plain-object.mts", "--skipLibCheck");
  expect(stdout).toContain("new Message().to(address).subject(text).html(markup)");
  expect(stdout).not.toContain("frozen");
});
