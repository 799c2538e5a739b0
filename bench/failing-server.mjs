// An SMTP server on loopback that keeps no mail, and fails at random. It runs as a child process.
// Its arguments are the share of mails that meet a failure, and the share of connections that do.
import { createServer } from "node:net";

const [mailRate, connectionRate] = process.argv.slice(2).map(Number);
const DROP = "drop";
// A mail to three recipients has six steps: MAIL, three times RCPT, DATA and the end of the data.
const STEPS = 6;
const USUAL = { EHLO: "250-sink\r\n250 PIPELINING", DATA: "354 Go on", QUIT: "221 Bye" };
const FAILURES = ["451 Later", "452 4.5.3 Too many recipients", "550 No", "421 Closing", DROP];

const sometimes = (rate, choices) =>
  Math.random() < rate ? choices[Math.floor(Math.random() * choices.length)] : undefined;

function serve(socket) {
  let input = "";
  let isInData = false;
  let recipients = -1;

  function replyTo(step) {
    if (step === "MAIL" || step === "RSET") recipients = -1;
    if ((step === "RCPT" && recipients < 0) || (step === "DATA" && recipients < 1))
      return "503 Bad sequence";
    const isOfMail = ["MAIL", "RCPT", "DATA", "END"].includes(step);
    const failure = isOfMail ? sometimes(mailRate / STEPS, FAILURES) : undefined;
    if (!failure && (step === "MAIL" || step === "RCPT")) recipients++;
    isInData = step === "DATA" && !failure;
    return failure ?? USUAL[step] ?? "250 OK";
  }
  function answer(reply) {
    if (reply === DROP) socket.end();
    else if (/^[24]21/.test(reply)) socket.end(`${reply}\r\n`);
    else socket.write(`${reply}\r\n`);
  }

  socket.on("error", () => undefined).setEncoding("latin1");
  socket.on("data", (chunk) => {
    input += chunk;
    socket.cork();
    while (socket.writable) {
      const terminator = isInData ? "\r\n.\r\n" : "\r\n";
      const end = input.indexOf(terminator);
      if (end < 0) break;
      const step = isInData ? "END" : input.slice(0, 4);
      input = input.slice(end + terminator.length);
      answer(replyTo(step));
    }
    socket.uncork();
  });
  answer(sometimes(connectionRate, ["421 Too many connections", DROP]) ?? "220 sink");
}

const server = createServer({ noDelay: true }, serve);
server.listen(0, "127.0.0.1", () => process.send(server.address().port));
process.on("disconnect", () => process.exit());
