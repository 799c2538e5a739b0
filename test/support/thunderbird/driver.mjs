// Opens each .eml file of a folder in Thunderbird, and prints as JSON what it shows. It also leaves a
// screenshot beside each file. Usage: node driver.mjs <folder>, where the folder has a "profile".
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

const MARIONETTE_PORT = 2828;
const [folder] = process.argv.slice(2);
const inspect = readFileSync(join(import.meta.dirname, "inspect.js"), "utf8");

async function connectToMarionette() {
  for (let tries = 0; tries < 600; tries++) {
    const socket = connect(MARIONETTE_PORT, "127.0.0.1");
    if (await once(socket, "connect").catch(() => false)) return socket;
    await setTimeout(200);
  }
  throw new Error("Thunderbird did not start.");
}

/** Marionette's packets are JSON, each after its length in bytes and a colon. */
async function* packetsOf(socket) {
  let bytes = Buffer.alloc(0);
  for await (const chunk of socket) {
    bytes = Buffer.concat([bytes, chunk]);
    for (;;) {
      const start = bytes.indexOf(":") + 1;
      const end = start + Number(bytes.toString("latin1", 0, start - 1));
      if (start === 0 || bytes.length < end) break;
      yield JSON.parse(bytes.toString("utf8", start, end));
      bytes = bytes.subarray(end);
    }
  }
}

const flags = ["--headless", "--marionette", "--remote-allow-system-access", "--no-remote"];
const thunderbird = spawn("thunderbird", [...flags, "--profile", join(folder, "profile")], {
  env: { ...process.env, HOME: folder, MOZ_CRASHREPORTER_DISABLE: "1" },
  stdio: "ignore",
  detached: true,
});
try {
  const socket = await connectToMarionette();
  const packets = packetsOf(socket);
  await packets.next();
  const call = async (name, parameters = {}) => {
    const json = JSON.stringify([0, 1, name, parameters]);
    socket.write(`${Buffer.byteLength(json)}:${json}`);
    const [, , error, result] = (await packets.next()).value;
    if (error) throw new Error(`${name}: ${error.message}\n${error.stacktrace}`);
    return result?.value;
  };
  await call("WebDriver:NewSession");
  await call("WebDriver:SetTimeouts", { script: 90_000 });
  await call("Marionette:SetContext", { value: "chrome" });
  const shown = {};
  for (const file of readdirSync(folder).filter((name) => name.endsWith(".eml"))) {
    const name = file.slice(0, -".eml".length);
    const { screenshot, ...facts } = await call("WebDriver:ExecuteScript", {
      script: `${inspect}\nreturn inspect(...arguments);`,
      args: [
        readFileSync(join(folder, file), "latin1"),
        name.includes("dark"),
        name.includes("phone"),
      ],
    });
    shown[name] = facts;
    writeFileSync(join(folder, `${name}.png`), screenshot.split(",")[1], "base64");
  }
  console.log(JSON.stringify(shown));
  socket.destroy();
} finally {
  process.kill(-thunderbird.pid, "SIGKILL");
}
