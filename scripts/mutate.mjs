// Mutation testing of the code that keeps wrong mail from going out. Stryker puts small bugs in, one
// at a time, and lists those that no test catches. It is fetched on first use.
// Usage: npm run mutate -- [guard...]. The reports go to out/mutation/.
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import jestConfig from "../jest.config.mjs";

// Stryker 10 needs Node 22.
const PACKAGES = ["@stryker-mutator/core@9", "@stryker-mutator/jest-runner@9"];

/** Each guard's source, and the tests that are meant to hold it. Other tests would only add time. */
const GUARDS = {
  staging: { source: ["sender/staging.ts"], tests: ["sender/staging"] },
  addresses: {
    source: ["address/{list-syntax,mailbox-syntax,address}.ts"],
    tests: ["address/*"],
  },
  dkim: { source: ["mime/dkim*.ts"], tests: ["mime/dkim"] },
  escaping: {
    source: ["template/escape/{css,escaper,json,markup,url}.ts"],
    tests: ["template/escape/{edges,escaping,links,places}"],
  },
  links: {
    source: ["template/escape/{host,text-link}.ts"],
    tests: ["template/escape/{edges,links,places}"],
  },
  transaction: {
    source: ["transport/smtp/transaction.ts", "transport/ledger.ts"],
    tests: ["transport/smtp/{transaction,interruptions}"],
  },
  assertions: { source: ["testing/assertions.ts"], tests: ["testing/*"] },
  suppress: {
    source: ["reply/{classify,rejection,rules}.ts", "read/bounce/ses-notice.ts"],
    tests: ["reply/*", "read/bounce/*"],
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GUARDS);
const unknown = names.find((name) => !Object.hasOwn(GUARDS, name));
if (unknown)
  throw new Error(`"${unknown}" is not a guard. They are ${Object.keys(GUARDS).join(", ")}.`);

mkdirSync("out/mutation", { recursive: true });
for (const name of names) {
  const { source, tests } = GUARDS[name];
  const testMatch = tests.map((pattern) => `**/test/${pattern}.test.ts`);
  const config = {
    testRunner: "jest",
    jest: { config: { ...jestConfig, testMatch }, enableFindRelatedTests: false },
    mutate: source.map((pattern) => `src/${pattern}`),
    tempDirName: `out/mutation/${name}-sandbox`,
    // Stryker would load TypeScript to rewrite tsconfig.json, which Jest does not read.
    ignorePatterns: ["/out", "/docs", "/tsconfig.json"],
    // A mutant that times out counts as caught, so a busy machine must not cause a timeout.
    timeoutMS: 15_000,
    reporters: ["progress-append-only", "clear-text", "json"],
    clearTextReporter: { reportTests: false, logTests: false },
    jsonReporter: { fileName: `out/mutation/${name}.json` },
  };
  const file = `out/mutation/${name}.config.json`;
  writeFileSync(file, JSON.stringify(config));
  const args = ["--yes", ...PACKAGES.map((one) => `--package=${one}`), "stryker", "run", file];
  const { status } = spawnSync("npx", args, { stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}
