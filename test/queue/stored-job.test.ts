import { serializeProgress, storedJobError } from "../../src/queue/stored-job";
import { progress, storedJob } from "../support/stored-jobs";

test.each([1, 2, 3])("a job of version %i can be sent", (version) => {
  expect(storedJobError(storedJob({ version }))).toBeUndefined();
});

test.each([
  ["a later version", storedJob({ version: 4 }), "unknown-version"],
  ["its version as a string", storedJob({ version: "2" }), "unknown-version"],
  ["no data", null, "unknown-version"],
  ["no content", storedJob({ raw: undefined }), "damaged"],
  ["no envelope", storedJob({ envelope: undefined }), "damaged"],
  ["a string for its recipients", storedJob({ envelope: { to: "a@example.com" } }), "damaged"],
])("a job with %s cannot be sent", (_, data, code) => {
  expect(storedJobError(data)).toMatchObject({ code });
});

test("saved progress has no NUL or lone surrogate, which PostgreSQL would refuse", () => {
  const text = serializeProgress(progress({ error: { code: "rejected", message: "a\0b\ud800" } }));
  expect(JSON.parse(text)).toEqual(progress({ error: { code: "rejected", message: "a b\ufffd" } }));
});
