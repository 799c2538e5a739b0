import { typeCheck } from "../support/run";

test("the built types demand a schema's data, and give a base no setters", async () => {
  expect(await typeCheck("test/package/consumer.mts")).toEqual({ code: 0, stdout: "", stderr: "" });
});

test("an object in place of a message gets a compiler error that shows the builder", async () => {
  const { stdout } = await typeCheck("test/package/plain-object.mts", "--skipLibCheck");
  expect(stdout).toContain("new Message().to(address).subject(text).html(markup)");
  expect(stdout).not.toContain("frozen");
});

test("programs compile with either import of nodemailer, as ES modules and as CommonJS", async () => {
  const programs = ["mts", "cts"].map((ending) => `test/nodemailer/fixtures/program.${ending}`);
  expect(await typeCheck(...programs, "--types", "node", "--skipLibCheck")).toEqual({
    code: 0,
    stdout: "",
    stderr: "",
  });
});
