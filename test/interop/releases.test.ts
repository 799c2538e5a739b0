import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { closing } from "../support/cleanup";
import { node, typeCheck } from "../support/run";
import { startRedis } from "../support/stores";

/** Each release, and the start of its program's SHA-256, so that an edit to the program shows. */
const RELEASES = { "601af91": "5ced2344f8af235f", "94b710b": "5a8273f4376d73da" };

test.each(Object.entries(RELEASES))(
  "the program written against release %s still compiles and runs, unchanged",
  async (release, digest) => {
    const file = join(__dirname, "releases", `${release}.mts`);
    expect(createHash("sha256").update(readFileSync(file)).digest("hex").slice(0, 16)).toBe(digest);
    expect(await typeCheck(file)).toEqual({ code: 0, stdout: "", stderr: "" });
    const redis = closing(await startRedis());
    const run = await node(["--import", "tsx", file], { env: { QUEUE_URL: redis.url } });
    expect(run).toEqual({ code: 0, stdout: "It ran to its end.\n", stderr: "" });
  },
);
