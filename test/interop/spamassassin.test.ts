import { writeFileSync } from "node:fs";
import { join } from "node:path";
import MailComposer from "nodemailer/lib/mail-composer";
import { folderWith } from "../support/cleanup";
import { clientMails } from "../support/client-mails";
import { mailparser } from "../support/judges";
import { runOffline } from "../support/offline";

/** The lines that a receiving server adds. Without them, other rules would fire. */
const trace = () =>
  "Return-Path: <shop@example.com>\r\n" +
  "Received: from mail.example.com (mail.example.com [2001:db8::1])\r\n" +
  ` by mx.example.org (Postfix) with ESMTPS id 4ABC for <sam@example.com>; ${new Date().toUTCString().replace("GMT", "+0000")}\r\n`;

/** The same content, as nodemailer writes it. */
async function nodemailersCopy(raw) {
  const { from, to, subject, text, html, attachments } = await mailparser(raw);
  const invitation = attachments.find(({ contentType }) => contentType === "text/calendar");
  const files = attachments
    .filter((file) => file !== invitation)
    .map(({ filename, content, contentType, cid }) => ({ filename, content, contentType, cid }));
  const icalEvent = invitation && {
    method: /METHOD:(\w+)/.exec(invitation.content)[1],
    content: invitation.content,
  };
  const options = { from: from.value, to: to.value, subject, text, html, icalEvent };
  return new MailComposer({ ...options, attachments: files }).compile().build();
}

/** For each mail, the scores of the rules that hit it. */
async function score(mails) {
  const folder = folderWith();
  const paths = mails.map((raw, index) => {
    const path = join(folder, `${String(index).padStart(3, "0")}.eml`);
    writeFileSync(path, Buffer.concat([Buffer.from(trace()), raw]));
    return path;
  });
  const settings = [
    "report_safe 0",
    "use_bayes 0",
    "fold_headers 0",
    "add_header all Scores _TESTSSCORES(,)_",
  ];
  const flags = ["--local", "--nocreate-prefs", ...settings.map((line) => `--cf=${line}`)];
  const output = await runOffline("env", `HOME=${folder}`, "spamassassin", ...flags, ...paths);
  const lists = [...output.matchAll(/^X-Spam-Scores: (.*)/gm)];
  expect(lists).toHaveLength(mails.length);
  return lists.map(([, list]) =>
    Object.fromEntries([...list.matchAll(/(\w+)=(-?[\d.]+)/g)].map(([, rule, n]) => [rule, +n])),
  );
}

test("no rule of SpamAssassin above 0.1 hits only our copy of a mail", async () => {
  const mails = Object.entries(await clientMails());
  const ours = mails.map(([, raw]) => raw);
  const theirs = await Promise.all(ours.map(nodemailersCopy));
  const scores = await score([...ours, ...theirs]);
  const onlyOurs = mails.flatMap(([name], index) =>
    Object.entries(scores[index])
      .filter(([rule, points]) => points > 0.1 && !(rule in scores[mails.length + index]))
      .map(([rule]) => `${name}: ${rule}`),
  );
  expect(onlyOurs).toEqual([]);
  // nodemailer's copy has our HTML, so the comparison alone would miss a fault in a template.
  expect(scores.filter((rules) => "HTML_FONT_LOW_CONTRAST" in rules)).toEqual([]);
  expect(scores[0]).toHaveProperty("HTML_MESSAGE");
});
