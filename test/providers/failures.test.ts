import { createServer } from "node:https";
import { setTimeout } from "node:timers/promises";
import { inspect } from "node:util";
import { Sender } from "postwright";
import { mailgun, resend } from "postwright/providers";
import { cert, key } from "../support/certificate";
import { closing } from "../support/cleanup";
import { A, B, C, failure, note } from "../support/judges";
import { listenOnLoopback } from "../support/loopback";
import {
  addressesIn,
  ALL,
  APIS,
  HANG_UP,
  KEY,
  SILENCE,
  throughProvider,
  WITH_FIELDS,
} from "../support/providers";
import { deadServer } from "../support/scripted-server";
import { senderFor, smtpServer } from "../support/servers";

const always = (answer) => Array(10).fill(answer);
const withSpare = () => {
  const spare = jest.fn();
  return { spare, settings: { fallbacks: [{ transport: spare }] } };
};

describe.each(ALL)("%s", (name) => {
  const { make, failure: answer } = APIS[name];

  test.each([
    [401, "auth", false, 1, true],
    [403, "auth", false, 1, true],
    [404, "connection", false, 1, true],
    [413, "too-large", false, 1, true],
    [400, "rejected", false, 1, false],
    [422, "rejected", false, 1, false],
    [408, "timeout", true, 3, true],
    [429, "rejected", true, 3, true],
    [500, "connection", true, 3, true],
    [503, "connection", true, 3, true],
  ])("a %i is %s", async (status, code, retryable, tries, reachesFallback) => {
    const answers = always(answer(status, "In its own words."));
    const { sender, requests } = await throughProvider(name, answers);
    const error = await failure(sender.send(note()));
    expect(error).toMatchObject({ code, retryable, accepted: [], rejected: [{ suppress: false }] });
    expect(error.message).toContain(`answered ${status}: In its own words.`);
    expect(requests).toHaveLength(tries);

    const { spare, settings } = withSpare();
    await (await throughProvider(name, answers, settings)).sender.send(note()).catch(() => {});
    expect(spare).toHaveBeenCalledTimes(Number(reachesFallback));
  });

  test("a connection that never opened reaches an SMTP fallback", async () => {
    const baseUrl = (await deadServer()).url.replace("smtp:", "http:");
    const transport = make({ apiKey: KEY, baseUrl });
    const error = await failure(senderFor(undefined, { transport }).send(note()));
    expect(error).toMatchObject({ code: "connection", retryable: true });
    const server = await smtpServer();
    await senderFor(undefined, { transport, fallbacks: [server.url] }).send(note());
    expect(server.received).toHaveLength(1);
  });

  test("the key shows nowhere, even where the server echoes it", async () => {
    const echo = `Bad key ${KEY} or ${btoa(`api:${KEY}`)}`;
    const answers = [answer(503, echo), answer(401, `${echo} or ${KEY.slice(0, 12)}…`)];
    const { sender, transport } = await throughProvider(name, answers);
    const events = [];
    sender.on("retry", (event) => events.push(event)).on("failed", (event) => events.push(event));
    const error = await failure(sender.send(note()));
    const shown = inspect([error, events, sender, transport], { depth: 20, showHidden: true });
    expect(shown).toContain("Bad key *** or ***");
    expect(shown + JSON.stringify(transport)).not.toMatch(/Zq8v|cmVfWnE4/);
  });
});

describe.each(["postmark", "sendgrid", "mailgun"])("%s", (name) => {
  test.each([
    ["a dropped connection", HANG_UP],
    ["silence", SILENCE],
    ["a gateway's 504", { status: 504, body: "<h1>Gateway Timeout</h1>" }],
    ["a 200 that is not the provider's", { status: 200, body: "<h1>Sign in to the Wi-Fi</h1>" }],
  ])("%s is outcome-unknown, and nothing sends the mail again", async (what, answer) => {
    const { spare, settings } = withSpare();
    const timeouts = answer === SILENCE ? { socketMs: 500 } : undefined;
    const { sender, requests } = await throughProvider(name, [answer], { ...settings, timeouts });
    const error = await failure(sender.send(note().to(A)));
    expect(error).toMatchObject({ code: "outcome-unknown", unconfirmed: [A], retryable: false });
    expect([requests.length, spare.mock.calls.length]).toEqual([1, 0]);
  });
});

describe("Resend's idempotency key", () => {
  const keysOf = (requests) => requests.map(({ headers }) => headers["idempotency-key"]);
  const { failure: answer } = APIS.resend;

  test("is the same on each try of a mail, and differs between mails", async () => {
    const answers = [answer(503, "Down"), HANG_UP, answer(409, "Under way")];
    const { sender, requests } = await throughProvider("resend", answers);
    expect((await sender.send(note())).serverId).toBe("id-1");
    expect(new Set(keysOf(requests)).size).toBe(1);
    expect(new Set(requests.map(({ bytes }) => String(bytes))).size).toBe(1);

    await sender.send(note());
    const raw = "From: shop@example.com\r\nSubject: No id\r\n\r\nHi\r\n";
    await sender.sendRaw({ from: A, to: [A, B] }, raw);
    await sender.sendRaw({ from: A, to: [A, B] }, raw);
    expect([requests.length, new Set(keysOf(requests)).size]).toEqual([9, 6]);
  });

  test("a lost answer that no repeat settles does not reach the fallback", async () => {
    const { spare, settings } = withSpare();
    const answers = [HANG_UP, ...always(answer(503, "Down"))];
    const { sender, requests } = await throughProvider("resend", answers, settings);
    expect((await failure(sender.send(note()))).code).toBe("outcome-unknown");
    expect([requests.length, spare.mock.calls.length]).toEqual([4, 0]);
  });
});

test.each([
  ["resend", 403, { name: "validation_error", message: "The domain is not verified." }, "rejected"],
  ["resend", 403, { name: "invalid_from_address", message: "Invalid from." }, "rejected"],
  ["resend", 400, { name: "validation_error", message: "API key is invalid" }, "auth"],
  ["sendgrid", 403, { errors: [{ field: "from", message: "Not a Sender Identity." }] }, "rejected"],
  ["postmark", 422, { ErrorCode: 405, Message: "Out of credits." }, "auth"],
  ["postmark", 422, { ErrorCode: 100, Message: "Maintenance." }, "connection"],
  ["postmark", 200, { ErrorCode: 300, Message: "Invalid.", MessageID: "0" }, "rejected"],
  ["mailgun", 401, "Forbidden", "auth"],
])("%s's %i with %j is %s", async (name, status, body, code) => {
  const { sender } = await throughProvider(name, always({ status, body }));
  expect((await failure(sender.send(note()))).code).toBe(code);
});

test("a recipient whom Postmark drops as inactive is refused, and is to be suppressed", async () => {
  const tail =
    "Inactive recipients are ones that have generated a hard bounce or a spam complaint.";
  const some = `Message OK, but will not deliver to these inactive addresses: b@example.com, c@example.com. ${tail}`;
  const all = `You tried to send to a recipient that has been marked as inactive.\nFound inactive addresses: a@example.com.\n${tail}`;
  const { sender } = await throughProvider("postmark", [
    { body: { ErrorCode: 0, MessageID: "id-1", Message: some } },
    { status: 422, body: { ErrorCode: 406, Message: all } },
  ]);
  const to = ["ab@example.com", "B@example.com"];
  expect(await failure(sender.send(note().to(to).bcc(C)))).toMatchObject({
    code: "partial",
    accepted: ["ab@example.com"],
    rejected: [
      { address: "B@example.com", suppress: true },
      { address: C, suppress: true },
    ],
  });
  expect(await failure(sender.send(note().to(A).cc(B)))).toMatchObject({
    code: "rejected",
    rejected: [
      { address: A, suppress: true },
      { address: B, suppress: false },
    ],
  });
});

test("Postmark's list of inactive addresses counts for a quoted address, and not inside a name", async () => {
  const quoted = '"c, d"@example.com';
  const { sender } = await throughProvider("postmark", [
    { body: { ErrorCode: 0, MessageID: "1", Message: `OK, but inactive addresses: ${quoted}.` } },
    APIS.postmark.failure(422, `Illegal email address 'inactive addresses: ${B} x'.`),
  ]);
  expect((await failure(sender.send(note().to(A, quoted)))).accepted).toEqual([A]);
  expect((await failure(sender.send(note().to(B)))).rejected).toMatchObject([{ suppress: false }]);
});

describe("Retry-After", () => {
  const limited = (value) => ({ status: 429, headers: { "Retry-After": value }, body: {} });

  test("sets the pause before the next attempt", async () => {
    const { sender } = await throughProvider("sendgrid", [
      limited("0.3"),
      limited("Sun, 20 Dec 2020 00:00:00 GMT"),
    ]);
    const pauses = [];
    sender.on("retry", ({ delayMs }) => pauses.push(delayMs));
    expect((await sender.send(note())).attempts).toBe(3);
    expect(pauses[0]).toBe(300);
    expect(pauses[1]).toBeLessThanOrEqual(5);
  });

  test.each(["3600", new Date(Date.now() + 3_600_000).toUTCString()])(
    "of an hour is not waited for",
    async (value) => {
      const { sender, requests } = await throughProvider("sendgrid", [limited(value)]);
      expect(await failure(sender.send(note()))).toMatchObject({ retryable: true });
      expect(requests).toHaveLength(1);
    },
  );
});

describe("with a request for each Bcc recipient", () => {
  const { success, failure: answer } = APIS.sendgrid;
  const hidden = () => note().to([]).bcc(A, B, C);

  test("a retry leaves out those who have the mail", async () => {
    const { sender, mails } = await throughProvider("sendgrid", [success, answer(429, "Slow")]);
    expect((await sender.send(hidden())).accepted).toEqual([A, B, C]);
    expect(mails().map(({ to }) => addressesIn(to))).toEqual([[A], [B], [B], [C]]);
  });

  test("one refusal does not stop the others", async () => {
    const { sender } = await throughProvider("sendgrid", [success, answer(400, "Bad address")]);
    expect(await failure(sender.send(hidden()))).toMatchObject({
      code: "partial",
      accepted: [A, C],
      rejected: [{ address: B }],
    });
  });

  test("a lost answer leaves only its own recipient unconfirmed", async () => {
    const { sender } = await throughProvider("sendgrid", [success, HANG_UP]);
    expect(await failure(sender.send(hidden()))).toMatchObject({
      accepted: [A],
      unconfirmed: [B],
      rejected: [{ address: C, code: 0 }],
    });
  });

  test("a transport that wraps the provider reports the same", async () => {
    const answers = [answer(400, "Bad address"), success, answer(429, "Slow")];
    const { transport: provider, mails } = await throughProvider("sendgrid", answers);
    const transport = (mail, options) => provider.send(mail, options);
    const sender = senderFor(undefined, { transport });
    const receipt = await sender.send(hidden().returnPath(A), undefined, { allowPartial: true });
    expect(receipt).toMatchObject({
      accepted: [B, C],
      rejected: [{ address: A }],
      serverId: "id-1",
      warnings: [{ code: "not-carried" }],
    });
    expect(mails().map(({ to }) => addressesIn(to))).toEqual([[A], [B], [C], [C]]);
  });

  test("each request counts against the rate limit", async () => {
    const rateLimit = { messages: 2, perMs: 3_600_000 };
    const { sender, requests } = await throughProvider("sendgrid", [], { rateLimit });
    const signal = AbortSignal.timeout(1_000);
    expect(await failure(sender.send(hidden(), undefined, { signal }))).toMatchObject({
      code: "partial",
      accepted: [A, B],
      unconfirmed: [],
      rejected: [{ address: C, code: 0 }],
    });
    expect(requests).toHaveLength(2);
  });

  test.each(WITH_FIELDS)(
    "an abort leaves only %s's request in flight unconfirmed",
    async (name) => {
      const { sender, requests } = await throughProvider(name, [APIS[name].success, SILENCE]);
      const controller = new AbortController();
      const sending = failure(sender.send(hidden(), undefined, { signal: controller.signal }));
      while (requests.length < 2) await setTimeout(5);
      controller.abort();
      expect(await sending).toMatchObject({
        accepted: [A],
        unconfirmed: [B],
        rejected: [{ address: C, code: 0 }],
      });
    },
  );
});

test("with maxRecipients, a refused request does not stop the others", async () => {
  const answers = [APIS.postmark.failure(422, "Bad address")];
  const { sender } = await throughProvider("postmark", answers, { maxRecipients: 1 });
  expect(await failure(sender.send(note().to(A, B, C)))).toMatchObject({
    accepted: [B, C],
    rejected: [{ address: A, code: 554 }],
  });
});

test("a redirect is not followed", async () => {
  const other = await throughProvider("postmark");
  const answer = { status: 307, headers: { Location: `${other.url}/email` } };
  const { sender } = await throughProvider("postmark", [answer]);
  expect((await failure(sender.send(note()))).message).toContain("Check baseUrl");
  expect(other.requests).toEqual([]);
});

test("a certificate that is not trusted is a TLS error", async () => {
  const port = await listenOnLoopback(closing(createServer({ cert, key })));
  const transport = resend({ apiKey: KEY, baseUrl: `https://127.0.0.1:${port}` });
  expect((await failure(senderFor(undefined, { transport }).send(note()))).code).toBe("tls");
});

test("an SMTP server that is down falls back to a provider, which the event names", async () => {
  const { transport, url } = await throughProvider("postmark");
  const sender = senderFor(await deadServer(), { fallbacks: [{ transport }] });
  const sent = jest.fn();
  await sender.on("sent", sent).send(note());
  expect(sent.mock.calls[0][0]).toMatchObject({ server: new URL(url).host, serverId: "id-1" });
});

test.each([
  ["no key", () => resend({ apiKey: undefined }), /^apiKey: it is missing/],
  ["a key of two lines", () => resend({ apiKey: `${KEY}\nX: 1` }), /^apiKey: expected a string/],
  ["the key by itself", () => resend(KEY), /Write resend\({ apiKey }\)/],
  ["a mistyped option", () => resend({ apikey: KEY }), /Did you mean "apiKey"/],
  ["no domain", () => mailgun({ apiKey: KEY }), /^domain: it is missing/],
  ["plain http", () => resend({ apiKey: KEY, baseUrl: "http://api.example.com" }), /https/],
  [
    "a false loopback",
    () => resend({ apiKey: KEY, baseUrl: "http://127.0.0.1.example.com" }),
    /https/,
  ],
  ["a bare host", () => resend({ apiKey: KEY, baseUrl: "api.example.com" }), /API's origin/],
  [
    "a fallback that is not set",
    () => new Sender({ transport() {}, fallbacks: [undefined] }),
    /is its environment variable set/i,
  ],
])("%s is a ConfigError", async (what, make, expected) => {
  const error = await failure(Promise.resolve().then(make));
  expect(error).toMatchObject({ name: "ConfigError", message: expect.stringMatching(expected) });
  expect(error.message).not.toContain(KEY);
});
