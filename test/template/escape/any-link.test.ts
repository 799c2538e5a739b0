// Generated link templates, with honest values and with a visitor's.
import fc from "fast-check";
import Handlebars from "handlebars";
import { elementsOf, joined, pick } from "../../support/html";
import { check } from "../../support/properties";
import { BLOCK_HELPERS, linkFrom } from "../../support/templates";

const HONEST = {
  scheme: "https",
  tenant: "acme",
  env: "-staging",
  sub: "eu.",
  domain: "example.com",
  suffix: ".example.com",
  tld: ".de",
  host: "shop.example.com",
  base: "https://shop.example.com",
  port: 8443,
  path: "/orders/17",
  id: "17",
  file: "report",
  token: "abc-123",
  route: "/reset/abc",
  yes: true,
  once: [1],
};

const scheme = pick("https://|http://|{{scheme}}://");
const host = pick(
  "example.com|{{tenant}}.example.com|{{tenant}}.{{domain}}|{{tenant}}{{suffix}}|{{tenant}}-{{domain}}|" +
    "{{sub}}{{domain}}|app.{{tenant}}.example.com|eu.app{{env}}.example.com|eu.app{{env}}.{{domain}}|" +
    "{{tenant}}{{env}}.example.com|{{tenant}}{{env}}{{suffix}}|www.example{{tld}}|www.{{domain}}|{{host}}",
);
const origin = fc.oneof(
  { weight: 9, arbitrary: fc.tuple(scheme, host).map((parts) => parts.join("")) },
  { weight: 1, arbitrary: fc.constant("{{base}}") },
);
const port = pick("|||:8443|:{{port}}");
const path = pick(
  "|/|/login|{{path}}|{{path}}/edit|{{path}}.pdf|/files/{{file}}.pdf|/o/{{id}}/view",
);
const query = pick("||?t={{token}}|?a=1&t={{token}}");
const fragment = pick("||#top|#{{route}}");
const block = pick(
  "||{{#if yes}}…{{/if}}|{{#each once}}{{#with @root}}…{{/with}}{{/each}}|{{#ifEq 1 1}}…{{/ifEq}}",
);
const inBlock = (wrapper, text) => (wrapper === "" ? text : wrapper.replace("…", text));

/** A block may be around the whole link, around its origin, and around any one value. */
const template = fc
  .tuple(origin, port, path, query, fragment, block, block, block, fc.nat(3))
  .map(([start, ...more]) => {
    const [whole, first, single, nth] = more.splice(4);
    let count = 0;
    const wrapOne = (text) =>
      text.replace(/\{\{\w+\}\}/g, (tag) => (count++ === nth ? inBlock(single, tag) : tag));
    return inBlock(whole, inBlock(first, wrapOne(start)) + wrapOne(more.join("")));
  });

test("with honest values, a link is the one that Handlebars gives, and nothing is refused", async () => {
  const property = fc.asyncProperty(template, async (url) => {
    const theirs = Handlebars.compile(`<a href="${url}">`)(HONEST, { helpers: BLOCK_HELPERS });
    const { href, warnings } = await linkFrom(url, HONEST);
    expect(href).toBe(elementsOf(theirs).at(-1).attributes.href);
    expect(warnings).toEqual(url.includes("tld") ? ["risky-link"] : []);
  });
  await check(property, 300);
});

const hostile = joined(
  pick("/|@|.|:|?|#|\\|-|a|1|other.test|.other.test|example.com| |\t|%2f|%2e|。|//|&|https:"),
  { minLength: 1, maxLength: 4 },
);

/** The values that stand for the host's start or end, where any text is "in its own place". */
const WHOLE = ["base", "host"];

test("a link that goes out with no warning has the harmless host, or the value in its own place", async () => {
  const property = fc.asyncProperty(template, fc.nat(), hostile, async (url, nth, value) => {
    const names = [...url.matchAll(/\{\{(\w+)\}\}/g)].map(([, name]) => name);
    const name = names[nth % names.length];
    fc.pre(name !== undefined && !WHOLE.includes(name));
    const sent = await linkFrom(url, { ...HONEST, [name]: value }).catch((error) => {
      expect(error.message).toContain("another host");
    });
    if (!sent || sent.warnings.length > 0 || !URL.canParse(sent.href)) return;

    const actual = new URL(sent.href).hostname;
    const harmless = new URL((await linkFrom(url, HONEST)).href).hostname;
    const isInHost = ["tenant", "env", "sub", "domain", "suffix", "tld"].includes(name);
    if (!isInHost) return expect(actual).toBe(harmless);
    const [start, end] = harmless.split(HONEST[name]);
    expect([actual.slice(0, start.length), actual.slice(actual.length - end.length)]).toEqual([
      start,
      end,
    ]);
    // The value did not end the host early, with the template's domain in the path.
    if (end !== "") expect(sent.href.split(/\/+/)[1].split(/[?#]/)[0]).toContain(end);
  });
  await check(property, 600);
});
