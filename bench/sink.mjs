import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout } from "node:timers/promises";

/** Runs `use(port)` against Postfix's smtp-sink on loopback, which takes mail and keeps none. */
export async function withSink(use) {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");

  const user = process.getuid?.() === 0 ? ["-u", "nobody"] : [];
  const sink = spawn("smtp-sink", [...user, `127.0.0.1:${port}`, "100"], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: "inherit",
  });
  if ((await once(sink, "spawn").catch(() => "missing")) === "missing")
    return console.log("smtp-sink is missing, so this part is left out. Install Postfix.");
  try {
    for (let tries = 0; !(await isListening(port)); tries++) {
      if (tries === 100) throw new Error("smtp-sink did not start.");
      await setTimeout(50);
    }
    await use(port);
  } finally {
    sink.kill();
  }
}

function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}
