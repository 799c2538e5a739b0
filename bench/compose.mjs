import assert from "node:assert/strict";
import { inline } from "@css-inline/css-inline";
import { compile } from "html-to-text";
import { simpleParser } from "mailparser";
import MailComposer from "nodemailer/lib/mail-composer";
import PostalMime from "postal-mime";
import { Address, Message } from "postwright";
import { parseMail } from "postwright/read";
import { median, race, report } from "./measure.mjs";
import { FROM, ourBase, recipient, theirOptions } from "./receipts.mjs";

export const ourBytes = (base, receipt) => async (n) =>
  (await base.clone().to(recipient(n)).compose(receipt.data(n))).toBuffer();
// The composer alone is nodemailer's quickest way to bytes.
const theirBytes = (options) => (n) => new MailComposer(options(n)).compile().build();

/**
 * Throws unless a parser that is neither side's finds the same content in both. Gives the size of
 * the HTML.
 */
export async function assertSameContent(ours, theirs) {
  const [mine, other] = await Promise.all(
    [ours, theirs].map(async (raw) => {
      const { subject, from, to, text, html, attachments } = await PostalMime.parse(raw);
      return {
        subject,
        from,
        to,
        text: text.trim(),
        html: html.trim(),
        files: attachments.map(({ filename, content }) => [filename, Buffer.from(content)]),
      };
    }),
  );
  assert.deepEqual(mine, other);
  return Buffer.byteLength(mine.html);
}

export async function composing(receipt) {
  for (const files of [false, true]) {
    const sides = [
      ourBytes(ourBase(receipt, { files }), receipt),
      theirBytes(theirOptions(receipt, { files })),
    ];
    const size = await assertSameContent(await sides[0](1_234), await sides[1](1_234));
    report(
      files
        ? "compose with a 20 KB logo and a 200 KB PDF"
        : `compose, ${(size / 1000).toFixed(1)} KB of HTML`,
      ...(await race(sides)),
    );
  }
}

const rowsOf = (n) => 1 + (n % 9);
const withoutStyles = (html) => html.replace(/<style.*?<\/style>| style="[^"]*"/gs, "");

/**
 * HTML only, with one to nine rows. Each side derives its own text, and then also inlines the CSS.
 */
export async function finishing(receipt) {
  const varied = { ...receipt, data: (n) => receipt.data(n, rowsOf(n)) };
  const options = theirOptions(varied, { htmlOnly: true });
  const toText = compile({ wordwrap: false });
  for (const inlineCss of [false, true]) {
    const finished = (n) => {
      const mail = options(n);
      const html = inlineCss
        ? inline(mail.html, { loadRemoteStylesheets: false, keepAtRules: true })
        : mail.html;
      return { ...mail, html, text: toText(mail.html) };
    };
    const ours = ourBytes(ourBase(varied, { htmlOnly: true, inlineCss }), varied);
    const { html, text } = await PostalMime.parse(await ours(1_234));
    const merged = options(1_234).html.trim();
    assert.equal(withoutStyles(html.trim()), withoutStyles(merged));
    assert.equal(html.trim() !== merged, inlineCss);
    assert.match(text, /1234/);
    report(
      `HTML only, derived text${inlineCss ? " and inlined CSS" : ""}`,
      ...(await race([ours, theirBytes(finished)])),
    );
  }
}

export async function reading(receipt) {
  for (const files of [false, true]) {
    const raw = await theirBytes(theirOptions(receipt, { files }))(1);
    const lean = {
      skipHtmlToText: true,
      skipTextToHtml: true,
      skipTextLinks: true,
      skipImageLinks: true,
    };
    assert.equal((await parseMail(raw)).html, (await simpleParser(raw, lean)).html);
    const [ours, postal, parser] = await race([
      () => parseMail(raw),
      () => PostalMime.parse(raw),
      () => simpleParser(raw, lean),
    ]);
    report(`parse ${Math.round(raw.length / 1000)} KB, beside postal-mime`, ours, postal);
    report(`parse ${Math.round(raw.length / 1000)} KB, beside mailparser`, ours, parser);
  }
}

const contact = new Message()
  .from(FROM)
  .subjectTemplate("{{subject}}")
  .htmlTemplate("<p>{{question}}</p>")
  .freeze();
const composed = (data) => async () =>
  (await contact.compose({ subject: "Hi", question: "Hi", ...data })).toBuffer();
const filled = (piece, length) => piece.repeat(length / piece.length);
const colons = (length) => `${filled("a ", length / 2)}@${filled(":", length / 2)}`;
const given = (make, work) => (length) => {
  const text = make(length);
  return () => work(text);
};

/** What a visitor can type: a name, a size in characters, and the work for a size. */
const VISITORS = [
  ["characters of an address", 19_000, given(colons, Address.isValid)],
  [
    "characters of a subject",
    10_000,
    (length) => composed({ subject: filled("Zoë asks ", length) }),
  ],
  [
    "characters in HTML",
    100_000,
    (length) => composed({ question: filled("a < b & 'c'\n", length) }),
  ],
  [
    "characters of a header",
    50_000,
    given((length) => `To: ${filled("A <a@example.com>,", length)}\r\n\r\n`, parseMail),
  ],
];

export async function scaling(receipt) {
  const base = ourBase(receipt);
  const file = Buffer.alloc(20e6, "content");
  const cases = {
    recipients: [
      500,
      (count, n) =>
        base
          .clone()
          .to(Array.from({ length: count }, (_, row) => recipient(n + row)))
          .compose(receipt.data(n)),
    ],
    rows: [200, (count, n) => base.clone().to(recipient(n)).compose(receipt.data(n, count))],
    "attachment bytes": [
      2e6,
      (count, n) =>
        base
          .clone()
          .attach({ content: file.subarray(0, count) })
          .compose(receipt.data(n)),
    ],
  };
  const sizes = Object.entries(cases).map(([what, [size, make]]) => [
    what,
    size,
    (count) => async (n) => (await make(count, n)).toBuffer(),
  ]);
  for (const [what, size, work] of [...sizes, ...VISITORS]) {
    const rates = await race([size, size * 10].map(work));
    const [small, large] = rates.map((side) => 1000 / median(side));
    console.log(
      `${`${size} and ${size * 10} ${what}`.padEnd(44)}${small.toFixed(2)} ms and ${large.toFixed(2)} ms: ${(large / small).toFixed(1)} times the cost`,
    );
  }
}
