// The same receipt, made with Postwright and with nodemailer and precompiled Handlebars.
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Handlebars from "handlebars";
import { Message } from "postwright";
import { z } from "zod";

export const FROM = "Example Shop <shop@example.com>";
export const recipient = (n) => `Customer ${n} <customer${n}@example.org>`;

const LOGO = { filename: "logo.png", cid: "logo", content: randomBytes(20_000) };
const PDF = { filename: "terms.pdf", content: randomBytes(200_000) };
const VARIABLES = { data: { lang: "en", dir: "ltr" } };
const read = (name) => readFileSync(join(import.meta.dirname, "../templates", name), "utf8");

/** The receipt that ships, with its layout and partials, and `Intl` for each amount and date. */
export function shippedReceipt() {
  const sample = JSON.parse(read("receipt/sample.json"));
  const partials = {
    "layout-html": read("layouts/default.html.hbs")
      .replace("{{> body}}", "{{> @partial-block}}")
      .replace(/<img[^>]*>/, ""),
  };
  for (const file of readdirSync(join(import.meta.dirname, "../templates/partials")))
    partials[file.replace(/(\.html)?\.hbs$/, "").replace(".text", "-text")] = read(
      `partials/${file}`,
    );
  const text = read("receipt/text.hbs").replace(/\{\{> ([\w-]+)/g, "{{> $1-text");
  const data = (n, rows = sample.order.items.length) => {
    const items = Array.from({ length: rows }, (_, row) => {
      const quantity = 1 + ((n + row) % 4);
      const price = (100 + ((n * 31 + row * 977) % 99_900)) / 100;
      return {
        name: `${sample.order.items[row % 10].name} no. ${n}`,
        quantity,
        price,
        amount: quantity * price,
      };
    });
    const subtotal = items.reduce((sum, { amount }) => sum + amount, 0);
    const order = {
      ...sample.order,
      number: `A-${n}`,
      url: `https://example.com/orders/${n}`,
      date: new Date(1.77e12 + n * 6e4),
      items,
      subtotal,
      tax: subtotal * 0.19,
      total: subtotal * 1.19 + 4.9,
    };
    return { product: sample.product, name: `Zoë ${n}`, order };
  };
  return {
    subject: read("receipt/subject.hbs").trim(),
    html: `{{#> layout-html}}${read("receipt/html.hbs")}{{/layout-html}}`,
    text: read("layouts/default.text.hbs").replace("{{> body}}\n", text),
    partials,
    data,
  };
}

/**
 * Any Handlebars HTML file, with the .txt file beside it. Each value is a string, and each list has
 * five rows.
 */
export function receiptFrom(path) {
  const html = readFileSync(path, "utf8");
  const textPath = path.replace(/\.\w+$/, ".txt");
  const text = existsSync(textPath) ? readFileSync(textPath, "utf8") : "Your receipt";
  const namesIn = (source, pattern) => [
    ...new Set([...source.matchAll(pattern)].map((match) => match[1])),
  ];
  const VALUE = /\{\{\s*(\w+)\s*\}\}/g;
  const names = namesIn(html + text, VALUE);
  const lists = [...(html + text).matchAll(/\{\{#each (\w+)\}\}(.*?)\{\{\/each\}\}/gs)].map(
    ([, name, body]) => [name, namesIn(body, VALUE)],
  );
  const values = (keys, n) => {
    const made = {};
    for (const key of keys)
      made[key] = key.endsWith("url") ? `https://example.com/${key}/${n}` : `${key} ${n}`;
    return made;
  };
  const data = (n, rows = 5) => {
    const made = values([...names, "serial"], n);
    for (const [name, keys] of lists)
      made[name] = Array.from({ length: rows }, (_, row) => values(keys, n + row));
    return made;
  };
  return { subject: "Your receipt, {{serial}}", html, text, partials: {}, data };
}

function schemaOf(value) {
  if (Array.isArray(value)) return z.array(schemaOf(value[0]));
  if (value instanceof Date) return z.date();
  if (typeof value === "object")
    return z.object(
      Object.fromEntries(Object.entries(value).map(([key, field]) => [key, schemaOf(field)])),
    );
  return z[typeof value]();
}

const withLogo = (html) => html.replace("</body>", '<img src="cid:logo" alt=""></body>');

/** A frozen base with every check on: a schema, contextual escaping, addresses and references. */
export function ourBase(receipt, { files = false, htmlOnly = false, inlineCss = false } = {}) {
  const message = new Message()
    .from(FROM)
    .schema(schemaOf(receipt.data(0)))
    .partials(receipt.partials)
    .subjectTemplate(receipt.subject);
  if (htmlOnly) return message.htmlTemplate(receipt.html).inlineCss(inlineCss).freeze();
  message.textTemplate(receipt.text).htmlTemplate(receipt.html);
  if (files)
    message
      .htmlTemplate(withLogo(receipt.html), LOGO)
      .partials(mapValues(receipt.partials, withLogo))
      .attach(PDF);
  return message.freeze();
}

function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

/**
 * Gives nodemailer's options for mail `n`. Its templates and `Intl` formatters are made once, and
 * nothing is checked.
 */
export function theirOptions(receipt, { files = false, htmlOnly = false } = {}) {
  const env = Handlebars.create();
  const euros = new Intl.NumberFormat("en", { style: "currency", currency: "EUR" });
  const numbers = new Intl.NumberFormat("en");
  const dates = new Intl.DateTimeFormat("en", { dateStyle: "long", timeZone: "UTC" });
  const plurals = new Intl.PluralRules("en");
  if (Object.keys(receipt.partials).length > 0) {
    env.registerHelper({
      eq: (a, b, { fn, inverse }) => (a === b ? fn() : inverse()),
      currency: (value) => euros.format(value),
      number: (value) => numbers.format(value),
      date: (value) => dates.format(value),
      plural: (value, { hash }) => hash[plurals.select(value)].replace("#", numbers.format(value)),
      lines: (value) => new env.SafeString(env.escapeExpression(value).replaceAll("\n", "<br>\n")),
    });
  }
  const dress = files ? withLogo : String;
  // preventIndent spares Handlebars the work of indenting each line of a partial, as ours does not.
  const compile = (source, noEscape) => env.compile(source, { noEscape, preventIndent: !noEscape });
  for (const [name, source] of Object.entries(receipt.partials))
    env.registerPartial(name, compile(dress(source), name.endsWith("-text")));
  const subject = compile(receipt.subject, true);
  const text = compile(receipt.text, true);
  const html = compile(dress(receipt.html), false);
  return (n) => {
    const data = receipt.data(n);
    return {
      from: FROM,
      to: recipient(n),
      subject: subject(data),
      text: htmlOnly ? undefined : text(data),
      html: html(data, VARIABLES),
      attachments: files ? [{ ...LOGO }, { ...PDF }] : [],
    };
  };
}
