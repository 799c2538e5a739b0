import { node } from "../support/run";

test("the built types demand a schema's data, and give a base no setters", async () => {
  const flags = "--ignoreConfig --noEmit --strict --module nodenext --target esnext".split(" ");
  const result = await node([
    require.resolve("typescript/bin/tsc"),
    ...flags,
    "test/package/consumer.mts",
  ]);
  expect(result).toEqual({ code: 0, stdout: "", stderr: "" });
});
