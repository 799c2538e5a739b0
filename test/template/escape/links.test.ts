import { elementsOf } from "../../support/html";
import { failure, mailparser, note, warningCodes } from "../../support/judges";
import { asText, BLOCK_HELPERS, linkFrom } from "../../support/templates";

const base = "https://example.com";

test.each([
  ["https://eu.app{{env}}.example.com", { env: "-staging" }, "https://eu.app-staging.example.com"],
  [
    "https://eu.app{{env}}.{{d}}/x",
    { env: "-2", d: "example.com" },
    "https://eu.app-2.example.com/x",
  ],
  [
    "https://{{t}}{{suffix}}/x",
    { t: "acme", suffix: ".example.com" },
    "https://acme.example.com/x",
  ],
  ["https://{{t}}.example.com", { t: "bücher" }, "https://b%C3%BCcher.example.com"],
  ["http://192.0.{{a}}.{{b}}/x", { a: 2, b: 7 }, "http://192.0.2.7/x"],
  ["https://u:{{pw}}@example.com/", { pw: "a#b@c" }, "https://u:a%23b@c@example.com/"],
  ["{{url}}{{email}}", { url: `${base}/u/`, email: "a@example.org" }, `${base}/u/a@example.org`],
  ["{{base}}{{dir}}{{user}}", { dir: "/u/", user: "sam.roe" }, `${base}/u/sam.roe`],
  ["{{url}}.tar.gz", { url: `${base}/a` }, `${base}/a.tar.gz`],
  ["{{url}}&site=example.org", { url: `${base}/?a=1` }, `${base}/?a=1&site=example.org`],
  ["{{how}}help@example.com", { how: "mailto:" }, "mailto:help@example.com"],
  ["{{#unlessBlank}}{{base}}/a?x=1{{/unlessBlank}}", {}, `${base}/a?x=1`],
  ["{{base}}{{route}}/reset", { route: "/#" }, `${base}/#/reset`],
  ["{{base}}/a{{separator}}t=1", { separator: "?" }, `${base}/a?t=1`],
  ["{{base}}/f/{{a}}{{b}}/get", { a: "C#", b: "?" }, `${base}/f/C%23%3F/get`],
  [
    "{{app}}{{dir}}index.html",
    { app: "http://127.0.0.1:3000", dir: "/a/" },
    "http://127.0.0.1:3000/a/index.html",
  ],
  [
    "{{app}}{{dir}}{{v}}",
    { app: "http://web", dir: "/u/", v: "a@example.com" },
    "http://web/u/a@example.com",
  ],
  ["http://[{{ip}}]/", { ip: "::1" }, "http://[::1]/"],
  ["{{base}}/a{{sep}}{{k}}=1", { sep: "?", k: "id" }, `${base}/a?id=1`],
  ["https://{{dir}}{{f}}", { dir: "example.com/img/", f: "logo.png" }, `${base}/img/logo.png`],
  ["{{base}}//logo.png", {}, `${base}//logo.png`],
  ["{{#ifEq 1 1}}{{base}}/a?x={{v}}{{/ifEq}}", { v: "a&b" }, `${base}/a?x=a%26b`],
  ["{{#if m}}mailto:{{/if}}{{to}}", { m: true, to: "a?b@example.com" }, "mailto:a%3Fb@example.com"],
  ["{{#if m}}mailto:{{/if}}{{to}}", { to: `${base}/?a=1` }, `${base}/?a=1`],
  ["{{base}}/r{{#if q}}?to={{/if}}{{v}}", { q: true, v: "/a&b" }, `${base}/r?to=%2Fa%26b`],
  ["{{base}}/r{{#if q}}?to={{/if}}{{v}}", { v: "/a" }, `${base}/r/a`],
  [
    "{{base}}/{{#each p}}{{#if @first}}?{{else}}&{{/if}}{{@key}}={{this}}{{/each}}",
    { p: { a: "1&2", "b c": "3" } },
    `${base}/?a=1%262&b%20c=3`,
  ],
  ["{{base}}/#{{route}}", { route: "/reset/a b" }, `${base}/#/reset/a%20b`],
  ["{{base}}/#!{{route}}", { route: "/reset" }, `${base}/#!/reset`],
  ["{{base}}/#t={{t}}", { t: "a/b" }, `${base}/#t=a%2Fb`],
  [`${base}/f/{{f}}/get`, { f: "a/Invoice #12?.pdf" }, `${base}/f/a/Invoice%20%2312%3F.pdf/get`],
  ["{{base}}{{#each p}}/{{this}}{{/each}}/", { p: ["o'a#", "b?"] }, `${base}/o'a%23/b%3F/`],
  ["{{base}}/{{rest}}", { rest: "a?b=1#c" }, `${base}/a?b=1#c`],
  ["{{base}}/{{rest}}&c=2", { rest: "a?b=1" }, `${base}/a?b=1&c=2`],
  ["{{app}}/reset", { app: `${base}/#` }, `${base}/#/reset`],
  ["{{app}}/reset", { app: `${base}/` }, `${base}/reset`],
  ["{{app}}{{path}}", { app: `${base}/a/`, path: "/b" }, `${base}/a/b`],
  ["{{app}}/b", { app: `${base}/?next=/` }, `${base}/?next=//b`],
  [
    "{{base}}/{{urlencode v}}?q={{urlencode v}}",
    { v: "a/é%41" },
    `${base}/a%2F%C3%A9%2541?q=a%2F%C3%A9%2541`,
  ],
  ["mailto:{{urlencode v}}", { v: "a@example.com" }, "mailto:a%40example.com"],
  ["https://{{dir}}{{v}}", { dir: "example.com/v", v: "1.2" }, `${base}/v1.2`],
  [
    "http://web:3000{{dir}}{{v}}",
    { dir: "/u/", v: "a.example.com" },
    "http://web:3000/u/a.example.com",
  ],
  ["https://{{image}}.png", { image: "example.com/logo" }, `${base}/logo.png`],
  ["{{v}}//example.com/a", { v: "https:" }, `${base}/a`],
  ["{{v}}/a//example.org/", { v: base }, `${base}/a//example.org/`],
  ["https://example.de{{v}}", { v: "/a" }, "https://example.de/a"],
  ["{{url}}{{site}}", { url: `${base}/go/`, site: "example.org" }, `${base}/go/example.org`],
  [
    "https://{{#each p}}{{this}}.{{/each}}example.com",
    { p: Array(30).fill("a") },
    `https://${"a.".repeat(30)}example.com`,
  ],
  ["{{base}}{{#each p}}/{{this}}{{/each}}", { p: Array(40).fill("a") }, base + "/a".repeat(40)],
  ["{{base}}/?{{v}}=1#{{v}}", { v: "5%ax" }, `${base}/?5%25ax=1#5%25ax`],
  ["{{base}}/?q={{v}}", { v: "a&b=c" }, `${base}/?q=a%26b%3Dc`],
  ["{{base}}/{{v}};url=x", { v: "a" }, `${base}/a;url=x`],
  ["{{app}}/b", { app: "s3app://a/" }, "s3app://a/b"],
])("%s with %j is %s, with no warning", async (url, data, href) => {
  expect(await linkFrom(url, { base, ...data })).toEqual({ href, warnings: [] });
});

test.each([
  ["{{#ifEq 1 1}}https://{{v}}.example.com/login{{/ifEq}}", "other.test/"],
  ["https://{{#ifEq 1 1}}{{v}}{{/ifEq}}.example.com/login", "other.test/"],
  ["{{#ifEq 1 2}}x{{else}}{{#ifEq 1 1}}{{base}}{{v}}{{/ifEq}}{{/ifEq}}", "@other.test"],
  ["{{#lower}}https://{{v}}.Example.com/{{/lower}}", "other.test/"],
  ["https://{{#lower}}{{v}}{{/lower}}.example.com/", "Other.test/"],
  ["https://{{v}}{{suffix}}/login", "other.test/"],
  ["https://{{v}}-{{domain}}/login", "other.test/"],
  ["https://{{v}}{{domain}}/login", "other.test/"],
  ["https://{{v}}.example.com/login", "other.example.com/"],
  ["https://{{v}}.example.com/login", `${"a".repeat(3_000)}@other.test/`],
  ["https://{{v}}.example.com/login", "Acme Inc"],
  ["https://{{v}}.example.xyz", "other.test/"],
  ["https://app.{{v}}.example.com/", "x@y"],
  ["https://{{domain}}{{v}}.example.org/", "/"],
  ["https://eu.app{{v}}.{{domain}}/x", "/"],
  ["https://shop.example.de{{v}}", ".other.test"],
  ["{{base}}{{v}}/x", ".other.test"],
  ["http://192.0.{{v}}.7/x", "@198.51.100"],
  ["https://example.com:8443{{v}}.pdf", "@other"],
  ["http://192.0.2.7{{v}}/x", ".other.test"],
  ["http{{v}}://example.com/", "://other.test/"],
  ["{{v}}://{{domain}}/", "https:other.test/"],
  ["{{v}}://intranet/x", "https://other.test/#"],
  ["{{v}}//example.com/login", "https://other.test/#"],
  ["{{v}}//example.zip/login", "https://other.test/#"],
  ["{{site}}{{empty}}{{v}}/x", ".other.test"],
  ["http://192.0.2.77{{v}}/x", ".other.test"],
  ["https://{{v}}example.zip", "other.test/"],
  ["https://{{v}}example.de/login", "other.test/"],
  ["https://{{v}}.org", "other.test/"],
  ["https://{{v}}.de", "other.test/"],
  ["https://{{v}}.zip/login", "other.test/"],
  ["https://example.de{{v}}example.org", ".other.test/"],
  ["{{v}}.example.de/login", "https://other.test/"],
  ["{{v}}.com/login", "https://other.test/"],
  ["{{v}}example.com/login", "https:other.test/"],
])("%s refuses a value that would move the host", async (url, v) => {
  const data = {
    v,
    base,
    site: "https://example.de",
    empty: "",
    domain: "example.com",
    suffix: ".example.com",
  };
  expect((await failure(linkFrom(url, data))).message).toContain("another host");
});

test.each([
  ["https://example.com{{a}}{{b}}", ":x", "@other.test"],
  ["https://{{a}}.example.com:{{b}}/", "%", "@other.test"],
  ["https://example.com{{a}}.{{b}}", ".a.other", "test"],
  ["https://example.com{{a}}{{b}}", `:${"x".repeat(3_000)}`, "@other.test"],
  ["https://{{a}}{{b}}", "other.test/", ".example.xyz"],
  ["{{a}}//{{b}}/login", "https://other.test#", "example.pl"],
])("%s refuses two values that move the host together", async (url, a, b) => {
  expect((await failure(linkFrom(url, { a, b }))).message).toContain("another host");
});

test("a host of very many values is refused", async () => {
  const url = "https://{{#each labels}}{{this}}.{{/each}}example.com/";
  const error = await failure(linkFrom(url, { labels: Array(31).fill("a") }));
  expect(error.message).toContain("more than 30 values");
});

test.each([
  ["https://www.example{{v}}/x", ".de", "risky-link"],
  ["https://www.example{{v}}", ".co.uk", "risky-link"],
  ["https://example{{v}}/x", ".com", "risky-link"],
  ["https://eu.app{{v}}/x", ".example.com", "risky-link"],
  ["https://{{v}}", "my site", "risky-link"],
  ["https://{{v}}", "報".repeat(300), "risky-link"],
  ["{{#lower}}https://Example.de{{v}}/x{{/lower}}", ".other.test", "risky-link"],
  ["{{site}}{{v}}.{{ending}}", ".other", "risky-link"],
  ["{{v}}example.com/login", "https://other.test/", "risky-link"],
  ["https://{{v}}{{token}}", "example.com/u/", "risky-link"],
  ["https://example.com{{v}}.min.js", ".other", "risky-link"],
  ["https://example.de{{v}}.pdf", ".other", "risky-link"],
  ["{{v}}.de/login", "https://other.test/", "risky-link"],
  ["https://eu.company{{v}}/x", ".example.com", "risky-link"],
  [`${base}/o?id={{id}}{{v}}`, "&utm_source=mail", "encoded-value"],
  [`${base}/index.php?{{v}}`, "/reset/abc", "encoded-value"],
  [`${base}/?{{v}}`, "a%40b", "encoded-value"],
  [`${base}/#{{v}}`, "a%40b", "encoded-value"],
  [`${base}/#{{v}}`, "/reset?t=1", "encoded-value"],
])("%s with %j is sent, with the warning %s", async (url, v, code) => {
  expect(
    (
      await linkFrom(url, {
        v,
        id: 5,
        token: "aa.bb.cc",
        site: "https://example.de",
        ending: "test",
      })
    ).warnings,
  ).toEqual([code]);
});

test("the warning for a value that decides the domain shows what to write", async () => {
  const message = note().htmlTemplate('\n<a href="https://www.example{{tld}}/x">x</a>');
  const { warnings } = await message.compose({ tld: ".de" });
  expect(warnings[0].message).toMatch(
    /:2: the value ".de" decides the domain.*example\.\{\{tld\}\}/,
  );
});

test("urlencode is encoded once in a style, too", async () => {
  const source = `<p style="background:url('${base}/?q={{urlencode v}}')">x</p>`;
  const { html } = await mailparser(
    await (await note().htmlTemplate(source).compose({ v: "a b" })).toBuffer(),
  );
  expect(elementsOf(html).at(-1).attributes.style).toContain("?q=a%20b'");
});

test.each([
  "%unsubscribe_url%",
  "%recipient.link%",
  "{{amazonSESUnsubscribeUrl}}",
  "{{{ pm:unsubscribe }}}",
  "*|UNSUB|*",
  "<%asm_preferences_raw_url%>",
  "[unsubscribe]",
])("a provider's placeholder %s is not a relative link", async (href) => {
  expect(await warningCodes(note().html(`<a href="${href}">x</a>`))).toEqual([]);
});

test.each(["%20a%20", "${url}", "reset"])("%s is a relative link", async (href) => {
  expect(await warningCodes(note().html(`<a href="${href}">x</a>`))).toEqual(["relative-url"]);
});

test.each([
  [`${base}/v?t={{v}}`, "a+b/c&d==", `${base}/v?t=a%2Bb/c%26d==`],
  ["{{base}}/v?a=1&t={{v}}.", "a b#é%.", `${base}/v?a=1&t=a%20b%23%C3%A9%25%2E.`],
  ["{{base}}?t={{#encode}}{{v}}{{/encode}}", "a b", `${base}?t=a%20b`],
  ["{{base}}?t=1。{{v}}", "山田", `${base}?t=1。山田`],
  ["<{{base}}?t=1>,{{v}}", "a b", `<${base}?t=1>,a b`],
  ["{{base}}?q=café+{{v}}", "a&b", `${base}?q=café+a%26b`],
  ["{{v}}?x={{v}}", "a b", "a b?x=a b"],
  ["{{base}}?t={{v}}", "a%2B@b+c", `${base}?t=a%2B@b%2Bc`],
  ["{{base}}?t={{urlencode v}}", "a%2B b", `${base}?t=a%252B%20b`],
  ["{{base}}/{{urlencode v}}/x", "a/b", `${base}/a%2Fb/x`],
  ["{{base}}?t={{{v}}}", "a&b=c", `${base}?t=a&b=c`],
  ["{{base}}?t=1{{v}}", "&utm=a", `${base}?t=1&utm=a`],
  ["{{base}}?t=1-{{v}}", "a&b", `${base}?t=1-a%26b`],
  ["{{base}}?{{v}}", "a=1&b=2", `${base}?a=1&b=2`],
  ["{{base}}?t={{#ifEq 1 1}}{{v}}{{/ifEq}}", "a+b", `${base}?t=a%2Bb`],
  ["{{#ifEq 1 1}}{{base}}?t={{/ifEq}}{{v}}", "a+b", `${base}?t=a%2Bb`],
  ["{{base}}?t=1 {{v}}", "a+b", `${base}?t=1 a+b`],
  ["{{base}}?t=1#{{v}}", "a+b", `${base}?t=1#a+b`],
  ["R&D={{v}} x={{v}}", "a + b", "R&D=a + b x=a + b"],
  ["{{v}}/reset", `${base}/`, `${base}/reset`],
  ["{{v}}/b", "a/", "a//b"],
  ["{{base}}?t={{v}}", "&a#", `${base}?t=%26a%23`],
  ["{{base}}?t={{v}}", "%4x.a,b", `${base}?t=%254x.a,b`],
  ["{{base}}?{{key}}={{v}}", "a+b", `${base}?t=a%2Bb`],
  ["{{base}}?{{empty}}={{v}}", "a+b", `${base}?=a+b`],
  ["{{base}}?t=1&{{v}}", "a=1&b=2", `${base}?t=1&a=1&b=2`],
  ["{{base}}/(x)?t={{v}}", "a+b", `${base}/(x)?t=a%2Bb`],
  ["{{base}}/x={{v}}", "a+b", `${base}/x=a+b`],
  ["I/O&CPU={{v}}", "a+b", "I/O&CPU=a+b"],
  ["why?x=1/{{v}}", "a+b", "why?x=1/a+b"],
  ["I/O: why?x={{v}}", "a+b", "I/O: why?x=a+b"],
  ["{{base}} why?x={{v}}", "a+b", `${base} why?x=a+b`],
])("in text, %s with %j is %s", async (source, v, text) => {
  expect(
    await asText(source, { v, base, key: "t", empty: "" }, note().helpers(BLOCK_HELPERS)),
  ).toBe(text);
});
