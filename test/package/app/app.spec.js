const sendOne = require("./send-one.cjs");

test("the package works in an app's own Jest, with no configuration", async () => {
  expect(
    await sendOne({
      ...require("postwright"),
      ...require("postwright/testing"),
      z: require("zod").z,
    }),
  ).toEqual(["shop@example.com"]);
}, 30_000);
