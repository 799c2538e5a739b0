import {
  bytesOf,
  FROM,
  judge,
  mailparser,
  note,
  people,
  postalMime,
  problems,
  rawOf,
} from "../support/judges";
import { expectWireSafe } from "../support/properties";

const headOf = async (message, data?) => (await rawOf(message, data)).split("\r\n\r\n")[0];
const unfolded = async (message) => (await headOf(message)).replaceAll("\r\n ", " ").split("\r\n");

const ANN = "ann@example.com";

test("a subject comes back exactly, in words that fit their lines", async () => {
  const cyrillic = Array.from({ length: 80 }, (_, n) => `${"ж".repeat(n + 1)} ж`);
  for (const subject of [
    "Die Größe",
    "😀".repeat(40),
    "=?utf-8?q?x?=",
    "x".repeat(1200),
    "two  blanks ".repeat(20).trim(),
    "a\tb",
    ...cyrillic,
  ]) {
    const raw = await bytesOf(note().subject(subject));
    expect((await mailparser(raw)).subject).toBe(subject);
    expect((await postalMime(raw)).subject).toBe(subject);
    expect(raw.toString()).not.toMatch(/^.{77}/m);
  }
});

test("a line break in a subject or name becomes a space, never a header", async () => {
  const name = "Ada\r\nX-Extra: 1";
  const mail = await judge(
    note().subjectTemplate("Hi {{name}}\n").to({ name, address: "ada@example.com" }),
    { name },
  );
  expect(mail.subject).toBe("Hi Ada X-Extra: 1");
  expect(mail.to.value).toEqual([{ name: "Ada X-Extra: 1", address: "ada@example.com" }]);
  expect(mail.headers.has("x-extra")).toBe(false);
});

test.each([
  ["to", (m) => m.to("a@example.com\r\nBcc: b@example.com")],
  ["header", (m) => m.header("X-A\nB", "1")],
  ["header", (m) => m.header("X-A", "1\r\n X-B: 2")],
  ["attachments", (m) => m.attach({ content: "x", contentType: "text/plain\r\nX: 1" })],
  ["attachments", (m) => m.attach({ content: "x", charset: "utf-8\r\nX: 1" })],
  ["part", (m) => m.part({ content: "x", contentType: 'text/x; a="\n"' })],
  ["inline", (m) => m.embed({ content: "x", cid: "a\nb" })],
  ["messageId", (m) => m.messageId("a@example.com\n")],
  ["references", (m) => m.references("<a@example.com>\n<b@example.com>")],
  ["domain", (m) => m.domain("example.com\n")],
  ["unsubscribe", (m) => m.unsubscribe({ url: "https://example.com/\r\nX: 1" })],
  ["dsn", (m) => m.dsn({ id: "a\r\nRSET" })],
])("a line break given to %s is an error", async (field, change) => {
  expect(await problems(change(note()))).toMatch(new RegExp(`^${field}: `));
});

test.each([
  ["Roe, Sam", 'To: "Roe, Sam" <sam@example.com>'],
  ["Shop: News", 'To: "Shop: News" <sam@example.com>'],
  ['Sam "S" Roe', 'To: "Sam \\"S\\" Roe" <sam@example.com>'],
  ["Roe, Zoë", "To: =?utf-8?B?Um9lLCBab8Or?= <sam@example.com>"],
])("the name %s is quoted or encoded, never both", async (name, line) => {
  const message = note().to({ name, address: "sam@example.com" });
  expect(await unfolded(message)).toContain(line);
  expect((await judge(message)).to.value).toEqual([{ name, address: "sam@example.com" }]);
});

test("domains get A-labels and quoted local parts keep their quotes, in header and envelope", async () => {
  const message = note().to("sam@bücher.example", '"sam roe"@example.com', "zoë@example.com");
  const to = ["sam@xn--bcher-kva.example", '"sam roe"@example.com', "zoë@example.com"];
  expect((await message.compose()).envelope.to).toEqual(to);
  expect(await unfolded(message)).toContain(`To: ${to.join(", ")}`);
});

test("many addTo calls give one folded To", async () => {
  const message = note().to([]);
  for (let n = 0; n < 100; n++) message.addTo(`Reader ${n} <r${n}@example.com>`);
  expect((await headOf(message)).match(/^To:|^.{79}/gm)).toEqual(["To:"]);
  expect((await judge(message)).to.value).toHaveLength(100);
});

test("Bcc alone gives undisclosed-recipients, and a header only with keepBcc", async () => {
  const message = note().to([]).bcc("audit@example.com");
  expect(await unfolded(message)).toContain("To: undisclosed-recipients:;");
  expect(await rawOf(message)).not.toContain("audit");
  expect(String(await (await message.compose(undefined, { keepBcc: true })).toBuffer())).toContain(
    "Bcc: audit@example.com\r\n",
  );
});

test("each compose makes a new Message-ID, on the chosen domain", async () => {
  const base = note().freeze();
  const [first, second] = [
    await base.clone().compose(),
    await base.clone().domain("mail.bücher.example").compose(),
  ];
  expect(first.messageId).toMatch(/^<[\w-]+@example\.com>$/);
  expect(second.messageId).toMatch(/@mail\.xn--bcher-kva\.example>$/);
  expect((await base.compose()).messageId).not.toBe(first.messageId);
});

test("the header setters write what they say", async () => {
  const message = note()
    .messageId("order-1@example.com")
    .date(new Date("2026-03-01T09:05:00+01:00"))
    .inReplyTo("b@example.com")
    .references("<a@example.com>", ["b@example.com"])
    .priority("high")
    .unsubscribe({
      url: "https://example.com/u?a=1,2",
      mailto: "leave@example.com?subject=no more",
    })
    .header("X-Tag", "one")
    .header("X-Tag", 2)
    .header("Sender", "Zoë <zoe@example.com>")
    .header("List-Id", "Größe <news.example.com>");
  expect(await unfolded(message)).toEqual(
    expect.arrayContaining([
      "Message-ID: <order-1@example.com>",
      "Date: Sun, 01 Mar 2026 08:05:00 +0000",
      "In-Reply-To: <b@example.com>",
      "References: <a@example.com> <b@example.com>",
      "X-Priority: 1",
      "List-Unsubscribe: <https://example.com/u?a=1,2>, <mailto:leave@example.com?subject=no%20more>",
      "List-Unsubscribe-Post: List-Unsubscribe=One-Click",
      "X-Tag: one",
      "X-Tag: 2",
      "Sender: =?utf-8?B?Wm/Dqw==?= <zoe@example.com>",
      "List-Id: =?utf-8?B?R3LDtsOfZQ==?= <news.example.com>",
    ]),
  );
});

test("one-click needs an https URL", async () => {
  for (const targets of [{ mailto: "leave@example.com" }, { url: "http://example.com/u" }]) {
    expect(await rawOf(note().unsubscribe(targets))).not.toContain("One-Click");
  }
  expect(await problems(note().unsubscribe({}))).toContain("unsubscribe");
});

test("URLs and ids are folded only between items, and are an error only past 998", async () => {
  const url = `https://example.com/${"u".repeat(160)}`;
  const ids = [1, 2, 3].map((n) => `<${String(n).repeat(n * 300)}@example.com>`);
  const raw = await bytesOf(note().unsubscribe({ url }).references(ids).header("X-Link", url));
  expectWireSafe(raw);
  for (const whole of [`<${url}>`, `X-Link: ${url}`, ...ids]) expect(String(raw)).toContain(whole);
  expect(await problems(note().unsubscribe({ url: url + "u".repeat(900) }))).toContain("998");
  expect(await problems(note().references(`${"x".repeat(999)}@example.com`))).toContain("997");
});

test.each(["Bcc", "TO", "content-type", "Message-Id"])(
  "header(%j) is refused, and names the method",
  async (name) => {
    expect(await problems(note().header(name, "x"))).toMatch(/Use \w+\(\)/);
  },
);

test("values of any length give short lines", async () => {
  const long = "x".repeat(1500);
  expectWireSafe(
    await bytesOf(
      note()
        .to({ name: long, address: "sam@example.com" })
        .header("X-Long", long)
        .header("X".repeat(900), "ü")
        .attach({ content: "x", filename: long, description: long }),
    ),
  );
});

test("past a limit the refusal names it", async () => {
  const crowd = people(50_001);
  expect(await problems(note().to(crowd))).toContain("limit of 50000");
  expect(await problems(note().to(crowd.slice(1)).bcc("x@example.com"))).toContain(
    "limit of 50000",
  );
  expect(await problems(note().subject("x".repeat(100_001)))).toContain("limit of 100000");
  expect(await problems(note().attach(...Array(5_001).fill({ content: "x" })))).toContain(
    "limit of 5000",
  );
  expect((await note().to(crowd.slice(1)).compose()).envelope.to).toHaveLength(50_000);
});

test("of a header that may stand once, the later replaces", async () => {
  const base = note()
    .header("Auto-Submitted", "no")
    .header("Sender", ANN)
    .header("X-Tag", "1")
    .priority("high")
    .freeze();
  const raw = await rawOf(
    base
      .clone()
      .header("auto-submitted", "auto-generated")
      .header("Sender", FROM)
      .header("X-Priority", 3)
      .header("X-Tag", "2"),
  );
  expect(raw.match(/^(?:auto-submitted|sender|x-priority|x-tag):.*/gim).sort()).toEqual([
    `Sender: ${FROM}`,
    "X-Priority: 3",
    "X-Tag: 1",
    "X-Tag: 2",
    "auto-submitted: auto-generated",
  ]);
});

test.each([
  `https://example.com/${"a".repeat(200)}`,
  `Failed: /${"path/".repeat(30)} and ${"b".repeat(900)}`,
  "Name\tValue \tand so on, for long enough that the line has to be folded\t at some place or other",
])("an ASCII subject is not encoded while a line can hold its words: %#", async (subject) => {
  const raw = await bytesOf(note().subject(subject));
  expect(String(raw)).not.toContain("=?");
  expect((await mailparser(raw)).subject).toBe(subject);
});

test("a word of a subject that no line can hold is encoded", async () => {
  const subject = "a".repeat(990);
  const raw = await bytesOf(note().subject(subject));
  expect(String(raw)).toMatch(/^Subject: =\?/m);
  expect((await mailparser(raw)).subject).toBe(subject);
});

test("a custom header's token stays as it is while a line of its own holds it", async () => {
  const token = "a".repeat(997);
  expect(String(await bytesOf(note().header("X-Token", token)))).toContain(`\r\n ${token}\r\n`);
});
