// The mails that are tried in Thunderbird and SpamAssassin.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadTemplates, Message } from "postwright";
import { forward } from "postwright/read";
import { PDF } from "./judges";
import { ROOT } from "./run";

export const SHIPPED = ["contact", "password-reset", "receipt", "welcome"];
export const FILE_NAMES = [
  "Rechnung März.pdf",
  "請求書.pdf",
  "Счёт за декабрь, с очень длинным названием, которое не помещается в строку.pdf",
];
export const LONG_SUBJECT = `Build failed: https://ci.example.com/${"pipelines/".repeat(7)}17`;

const ORIGINAL = [
  "From: Zoë Roe <zoe@example.org>",
  "To: shop@example.com",
  "Subject: Café",
  "Date: Mon, 2 Mar 2026 10:00:00 +0000",
  "MIME-Version: 1.0",
  "Content-Type: text/plain; charset=utf-8",
  "Content-Transfer-Encoding: 8bit",
  "",
  "The crème brûlée arrived in pieces.",
  "",
].join("\n");

const ARABIC = {
  "welcome/html.ar.hbs":
    '{{#> heading}}مرحبًا {{name}}{{/heading}}<p>تم شحن طلبك.</p>{{> button url=startUrl label="ابدأ الآن"}}',
  "receipt/html.ar.hbs": `{{#> heading}}شكرًا على طلبك{{/heading}}{{> order numberLabel="الطلب" dateLabel="التاريخ"
    itemLabel="المنتج" amountLabel="المبلغ" subtotalLabel="المجموع" shippingLabel="الشحن" taxLabel="الضريبة"
    totalLabel="الإجمالي" addressLabel="العنوان" paymentLabel="الدفع"}}`,
};

const calendar = (method) =>
  [
    "BEGIN:VCALENDAR",
    "VERSION:2.0",
    "PRODID:-//Example Shop//Events//EN",
    `METHOD:${method}`,
    "BEGIN:VEVENT",
    `UID:tasting-${method}@example.com`,
    "DTSTAMP:20260301T100000Z",
    "DTSTART:20400310T160000Z",
    "DURATION:PT1H",
    "SUMMARY:Tea tasting",
    "ORGANIZER:mailto:shop@example.com",
    ...(method === "REQUEST" ? ["ATTENDEE;RSVP=TRUE:mailto:sam@example.com"] : []),
    "END:VEVENT",
    "END:VCALENDAR",
    "",
  ].join("\r\n");

export const addressed = (message) =>
  message.from("Example Shop <shop@example.com>").to("Sam Roe <sam@example.com>");

/** Each mail's bytes, by its name. */
export async function clientMails() {
  const folder = mkdtempSync(join(tmpdir(), "pw-test-"));
  cpSync(join(ROOT, "templates"), folder, { recursive: true });
  for (const [file, source] of Object.entries(ARABIC)) writeFileSync(join(folder, file), source);
  const templates = await loadTemplates(folder);
  const shipped = (name, locale?) => [
    templates.message(name, { locale }),
    JSON.parse(readFileSync(join(folder, name, "sample.json"), "utf8")),
  ];
  const invitation = (method) => {
    const [message, data] = shipped("welcome");
    return [message.calendar(calendar(method)), data];
  };
  const plain = (text) => new Message().subject("Tea tasting").text(text);
  const messages = {
    ...Object.fromEntries(SHIPPED.map((name) => [name, shipped(name)])),
    "arabic-welcome": shipped("welcome", "ar"),
    "arabic-receipt": shipped("receipt", "ar"),
    request: invitation("REQUEST"),
    publish: invitation("PUBLISH"),
    "text-request": [
      plain("Come early.\nThe map is at https://example.com/map.").calendar(calendar("REQUEST")),
    ],
    forward: [forward(ORIGINAL).text("Please have a look.")],
    files: [
      plain("Your files.").attach(...FILE_NAMES.map((filename) => ({ filename, content: PDF }))),
    ],
    "long-subject": [plain("See the log.").subject(LONG_SUBJECT)],
  };
  const mails = {};
  for (const [name, [message, data]] of Object.entries(messages)) {
    const mail = await addressed(message).compose(data);
    expect(mail.warnings).toEqual([]);
    mails[name] = await mail.toBuffer();
  }
  rmSync(folder, { recursive: true });
  return mails;
}
