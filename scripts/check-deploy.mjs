// Builds one app for each place that docs/reference/platforms.md names, moves the build away from its
// node_modules, and has it send a mail with a layout, a logo and inlined CSS to a server on
// loopback.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { build } from "esbuild";
import { startTestServer } from "postwright/testing";
import { require as requireTypeScript } from "tsx/cjs/api";

const { cert, key } = requireTypeScript("../test/support/certificate.ts", import.meta.url);
const TOOLS = [
  ..."zod next@16 react react-dom vite@8 nitropack@2 workerd bun deno".split(" "),
  ..."svelte@5 @sveltejs/kit@2 @sveltejs/adapter-node@5 @sveltejs/vite-plugin-svelte@7".split(" "),
];
const NODES = { node22: "22", node24: "24" };
const QUIET = {
  NEXT_TELEMETRY_DISABLED: "1",
  DO_NOT_TRACK: "1",
  DENO_NO_UPDATE_CHECK: "1",
  TEST_CA: cert,
};

async function run(cwd, command, args, env = {}) {
  const options = { cwd, env: { ...process.env, ...QUIET, ...env }, timeout: 600_000 };
  const { stdout, stderr } = await promisify(execFile)(command, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout + stderr;
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts an HTTP server, posts each body to it, and stops it. */
async function post(start, path, bodies) {
  const port = await freePort();
  const [cwd, command, args, env] = start(port);
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...QUIET, ...env },
    stdio: ["ignore", "ignore", "inherit"],
  });
  try {
    for (let tries = 0; !(await isUp(port)); tries++) {
      assert.ok(tries < 300 && child.exitCode === null, `${command} did not start.`);
      await setTimeout(100);
    }
    for (const body of bodies) {
      const signal = AbortSignal.timeout(15_000);
      const response = await fetch(`http://127.0.0.1:${port}${path}`, {
        method: "POST",
        // SvelteKit refuses a POST of plain text from another origin, and bytes have no type.
        body: Buffer.from(body),
        signal,
      });
      assert.equal(response.status, 200, await response.text());
    }
  } finally {
    child.kill("SIGKILL");
  }
}

function isUp(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}

const workerdConfig = (port) => `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "worker", esModule = embed "worker.mjs")],
      compatibilityDate = "2026-01-01", compatibilityFlags = ["nodejs_compat"])),
    (name = "internet", network = (allow = ["local"], tlsOptions = (trustedCertificates = [embed "ca.pem"]))),
  ],
  sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
);`;

/** Each place sends to every URL once, unless it says how many mails each gets. */
function placesFor(app, away, urls) {
  const bin = (name) => join(app, "node_modules/.bin", name);
  const bundle = async (entry, format, outfile) => {
    const options = { bundle: true, minify: true, platform: "node", logLevel: "silent" };
    const { warnings } = await build({
      ...options,
      format,
      entryPoints: [join(app, entry)],
      outfile: join(away, outfile),
    });
    assert.deepEqual(warnings, []);
    return outfile;
  };
  const next = async (output) => {
    if (output)
      writeFileSync(join(app, "next.config.js"), `export default { output: "${output}" };`);
    // Where CI is set, Next.js warns of a missing cache folder, and any warning fails this check.
    mkdirSync(join(app, ".next/cache"), { recursive: true });
    assert.doesNotMatch(await run(app, bin("next"), ["build"]), /warn|⚠/i);
    if (output)
      cpSync(join(app, ".next/standalone"), join(away, "next"), {
        recursive: true,
        verbatimSymlinks: true,
      });
    const start = (port) => [
      ...(output
        ? [join(away, "next"), "node", ["server.js"]]
        : [app, bin("next"), ["start", "-H", "127.0.0.1"]]),
      { SMTP_URL: urls[0], PORT: port, HOSTNAME: "127.0.0.1" },
    ];
    await post(start, "/api/send", [""]);
    return [1, 0, 0];
  };
  const framework = (name, tool, output, main) => async () => {
    await run(join(app, name), bin(tool), ["build"]);
    const moved = join(away, name);
    cpSync(join(app, name, output), moved, { recursive: true, verbatimSymlinks: true });
    writeFileSync(join(moved, "package.json"), '{ "type": "module" }');
    const start = (port) => [
      moved,
      "node",
      [main],
      { SMTP_URL: urls[0], PORT: port, HOST: "127.0.0.1" },
    ];
    await post(start, "/send", [""]);
    return [1, 0, 0];
  };
  const runtime =
    (command, ...args) =>
    async () => {
      await run(app, command, [...args, "main.js", ...urls]);
      await run(away, command, [...args, "main.mjs", ...urls]);
      return [2, 2, 2];
    };
  return {
    "esbuild, CommonJS": async () =>
      void (await run(away, "node", [await bundle("main.js", "cjs", "main.cjs"), ...urls])),
    "esbuild, ES module": async () =>
      void (await run(away, "node", [await bundle("main.js", "esm", "main.mjs"), ...urls])),
    async "Vite SSR"() {
      writeFileSync(join(app, "vite.config.js"), "export default { ssr: { noExternal: true } };");
      await run(app, bin("vite"), ["build", "--ssr", "main.js", "--outDir", join(away, "vite")]);
      writeFileSync(join(away, "vite/package.json"), '{ "type": "module" }');
      await run(away, "node", ["vite/main.js", ...urls]);
    },
    "Next.js": () => next(),
    "Next.js, standalone": () => next("standalone"),
    Nitro: framework("nitro", "nitro", ".output", "server/index.mjs"),
    SvelteKit: framework("sveltekit", "vite", "build", "index.js"),
    async workerd() {
      await bundle("worker.js", "esm", "worker.mjs");
      writeFileSync(join(away, "ca.pem"), cert);
      const start = (port) => {
        writeFileSync(join(away, "config.capnp"), workerdConfig(port));
        return [away, binaryOf(app, "workerd"), ["serve", "config.capnp"]];
      };
      await post(start, "/", [...urls, ...urls]);
      return [2, 2, 2];
    },
    ...Object.fromEntries(
      Object.entries(NODES).map(([name, major]) => [
        `Node ${major}`,
        runtime(join(app, "node_modules", name, "bin/node")),
      ]),
    ),
    Bun: runtime(bin("bun")),
    Deno: runtime(
      bin("deno"),
      "run",
      "--allow-net=127.0.0.1",
      "--allow-env",
      "--allow-read",
      "--allow-sys",
    ),
  };
}

function binaryOf(app, name) {
  return createRequire(join(app, "main.js"))(name).default;
}

/** The source of a module that exports every entry point of the installed package. */
function entryPointsOf(app) {
  const { exports } = JSON.parse(
    readFileSync(join(app, "node_modules/postwright/package.json"), "utf8"),
  );
  return Object.keys(exports)
    .filter((path) => exports[path].module)
    .map((path, index) => `export * as entry${index} from "postwright${path.slice(1)}";\n`)
    .join("");
}

export async function checkDeploy(tarball, scratch) {
  const app = join(scratch, "deployed");
  const away = join(scratch, "away");
  cpSync(join(import.meta.dirname, "../test/package/deploy"), app, { recursive: true });
  mkdirSync(away, { recursive: true });
  const nodes = Object.entries(NODES).map(
    ([name, major]) => `${name}@npm:node-${process.platform}-${process.arch}@${major}`,
  );
  await run(app, "npm", [
    "install",
    "--loglevel=error",
    "--no-bin-links",
    "--no-save",
    tarball,
    ...TOOLS,
    ...nodes,
  ]);
  await run(app, "npm", ["rebuild", "postwright", "next", "vite", "nitropack", "bun", "deno"]);
  writeFileSync(join(app, "entry-points.generated.js"), entryPointsOf(app));
  await run(
    app,
    join(app, "node_modules/.bin/postwright"),
    "build templates --out templates.generated.js".split(" "),
  );

  const servers = await Promise.all(
    [undefined, { key, cert }, { key, cert, implicit: true }].map((tls) =>
      startTestServer({ tls }),
    ),
  );
  const urls = servers.map(({ url }, index) => url + (index === 1 ? "?tls=starttls" : ""));
  try {
    for (const [name, deploy] of Object.entries(placesFor(app, away, urls))) {
      const counts = (await deploy()) ?? [1, 1, 1];
      const received = servers.map((server) => server.received.splice(0));
      assert.deepEqual(
        received.map(({ length }) => length),
        counts,
        name,
      );
      for (const { subject, html, text, attachments } of received.flat()) {
        assert.equal(subject, "Welcome, Zoë");
        assert.match(html, /<img src="cid:.*<p style="color: navy;">Hello&nbsp;Zoë/s);
        assert.equal(text, "Shop\n\nHello\xa0Zoë");
        assert.deepEqual(
          attachments.map(({ contentType }) => contentType),
          ["image/png", "text/csv"],
        );
      }
      console.log(`Sent from ${name}.`);
    }
  } finally {
    await Promise.all(servers.map((server) => server.close()));
  }
}
