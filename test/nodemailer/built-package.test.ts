import { node, script } from "../support/run";

const SEND = `createTransport({ jsonTransport: true }).sendMail({ to: "a@example.com" })
  .then((info) => console.log(info.envelope.to[0], typeof getTestMessageUrl));`;
const FROM_DEFAULT = "const { createTransport, getTestMessageUrl } = nodemailer;";

test.each([
  ["module", `import nodemailer from "postwright/nodemailer"; ${FROM_DEFAULT}`],
  ["module", 'import { createTransport, getTestMessageUrl } from "postwright/nodemailer";'],
  ["commonjs", `const nodemailer = require("postwright/nodemailer"); ${FROM_DEFAULT}`],
  ["commonjs", `const nodemailer = require("postwright/nodemailer").default; ${FROM_DEFAULT}`],
])("in a %s: %s", async (type, imports) => {
  const { stdout } = await node([`--input-type=${type}`, "-e", imports + SEND]);
  expect(stdout).toBe("a@example.com function\n");
});

test("a Sender that is given to nodemailer rejects with an error that names toNodemailer", async () => {
  const run = await script(`
    import { createTransport } from "nodemailer";
    import { Sender } from "postwright";
    const transporter = createTransport(new Sender({ transport: () => console.log("sent") }));
    await transporter.sendMail({ to: "a@example.com" }).catch((error) => console.log(error.message));`);
  expect(run).toEqual({
    code: 0,
    stdout: expect.stringContaining("toNodemailer(sender)"),
    stderr: "",
  });
});
