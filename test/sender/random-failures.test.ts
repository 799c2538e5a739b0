import { createHash } from "node:crypto";
import { note } from "../support/judges";
import { DROP, keepThen, scriptedServer, STALL } from "../support/scripted-server";
import { senderFor } from "../support/servers";
import { cert } from "../support/certificate";

const SEED = "faults-1";

test("1,000 sends through limits, and failures at every stage: each settles truthfully, and nobody gets two copies", async () => {
  const injected = new Set();
  const failAtRandom =
    (stage, rate, actions) =>
    ({ nth }) => {
      const roll = createHash("sha256").update(`${SEED}/${stage}/${nth}`).digest();
      if (roll.readUInt16BE() / 0x10000 >= rate) return undefined;
      injected.add(`${stage}/${roll[2] % actions.length}`);
      return actions[roll[2] % actions.length];
    };
  const breaks = [DROP, STALL, "421 Closing"];
  const plan = {
    GREETING: [0.08, breaks],
    EHLO: [0.04, breaks],
    STARTTLS: [0.1, [...breaks, "454 Later"]],
    AUTH: [0.1, [...breaks, "454 Later"]],
    RSET: [0.1, breaks],
    MAIL: [0.05, [...breaks, "451 Later"]],
    RCPT: [0.1, [...breaks, "450 Later", "450 Later", "452 Too many", "550 Unknown"]],
    DATA: [0.05, [...breaks, "451 Later"]],
    BODY: [0.02, [DROP, STALL]],
    END: [0.1, [...breaks, "451 Later", "554 Spam", keepThen(DROP), keepThen(STALL)]],
  };
  const reached = new Set();
  // A server that has stopped reading never sees that connection close.
  let deaf = 0;
  const limits = {
    GREETING: ({ open }) => open - deaf > 15 && "421 Too many connections",
    MAIL: ({ carried }) => carried >= 4 && "452 4.5.3 Too many messages",
    RCPT: ({ mail }) => mail.to.length >= 2 && "451 4.5.3 No room",
  };
  const limited = (stage, otherwise) => (state) => {
    const refusal = limits[stage]?.(state);
    if (refusal) reached.add(stage);
    const action = refusal || otherwise(state);
    if (stage === "BODY" && action === STALL) deaf++;
    return action;
  };
  const script = Object.fromEntries(
    Object.entries(plan).map(([stage, [rate, actions]]) => [
      stage,
      limited(stage, failAtRandom(stage, rate, actions)),
    ]),
  );
  const servers = [
    await scriptedServer(script, { afterTls: ["PIPELINING", "AUTH PLAIN"] }),
    await scriptedServer(script, { extensions: [] }),
  ];
  const sender = senderFor(servers[0], {
    auth: { user: "sam", pass: "secret" },
    tlsOptions: { ca: cert },
    fallbacks: [servers[1].url],
    pool: { maxOpen: 20, safeIdleMs: 0 },
    timeouts: { greetingMs: 300, socketMs: 300 },
  });

  const items = Array.from({ length: 1_000 }, (_, n) => ({
    message: note().to(["a", "b", "c"].slice(n % 3).map((name) => `${name}${n}@example.com`)),
  }));
  const results = [];
  for await (const result of sender.sendMany(items)) results.push(result);
  await sender.close();

  const delivered = servers.flatMap(({ received }) => received.flatMap(({ to }) => to));
  const got = new Set(delivered);
  expect(got.size).toBe(delivered.length);
  expect(results).toHaveLength(1_000);
  for (const { index, ok, receipt, error } of results) {
    const all = items[index].message.recipients();
    const { accepted, unconfirmed = [] } = receipt ?? error;
    if (ok) expect(accepted.toSorted()).toEqual(all);
    else expect(error.name).toBe("DeliveryError");
    expect(unconfirmed.length > 0).toBe(error?.code === "outcome-unknown");
    expect(all.filter((address) => got.has(address) && !unconfirmed.includes(address))).toEqual(
      accepted.toSorted(),
    );
  }
  expect(reached.size).toBe(3);
  expect(injected.size).toBe(
    Object.values(plan).reduce((sum, [, actions]) => sum + actions.length, 0),
  );
  expect(results.filter(({ ok }) => ok).length).toBeGreaterThan(800);
});
