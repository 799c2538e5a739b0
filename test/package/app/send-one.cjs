const assert = require("node:assert/strict");
const { once } = require("node:events");
const { text } = require("node:stream/consumers");
const { SMTPServer } = require("smtp-server");

/** Sends one templated mail over SMTP with the given exports, and checks what arrives. */
module.exports = async function sendOne({ Message, Sender }, z) {
  let raw = "";
  const server = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    onData: (stream, _session, done) => text(stream).then((got) => ((raw = got), done())),
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const sender = new Sender({
    host: "127.0.0.1",
    port: server.server.address().port,
    from: "shop@example.com",
  });
  try {
    const message = new Message()
      .schema(z.object({ name: z.string() }))
      .subjectTemplate("Hello {{name}}")
      .htmlTemplate("<p>Hi {{name}}</p>")
      .attach({ filename: "a.csv", content: Buffer.from("a,b") });
    const { accepted } = await sender.send(message, { name: "Sam" });
    assert.match(raw, /^Subject: Hello Sam\r$[^]*text\/plain[^]*text\/csv/m);
    return accepted;
  } finally {
    await sender.close();
    server.close();
  }
};
