import { SafeString } from "handlebars";
import { elementsOf } from "../../support/html";
import { note } from "../../support/judges";
import { asHtml, htmlProblems } from "../../support/templates";

const link = (url) => `<a href="${url}">`;
const last = async (source, data) => elementsOf(await asHtml(source, data)).at(-1);

describe("the host", () => {
  test.each([
    ["https://{{q}}.example.com/", "example.org/"],
    ["https://{{q}}-eu.example.com", "example.org?"],
    ["https://{{q}}.{{domain}}/", "example.org#"],
    ["https://example.com{{q}}", "@example.org/"],
    ["https://example.com{{q}}", ".example.org/"],
    ["https://example.com{{q}}/a", "munity"],
    ["https://example.com:{{q}}/", "1@example.org"],
    ["https://www.{{q}}/", "a@example.org"],
    ["https://{{q}}@example.com/", "example.org/"],
    ["{{base}}{{q}}", "@example.org"],
    ["{{q}}.example.com/x", "https://example.org/"],
    ["https://{{domain}}{{q}}", ".example.org"],
    ["{{q}}://example.com/", "https://example.org/?"],
    ["https://user:{{q}}@example.com", "1/"],
    ["https://api.eu{{q}}.example.com/", "/"],
    ["https://example.com{{q}}", ":80@example.org"],
    ["https://example.com{{q}}", ".example.org:80"],
    ["https://example.com:{{q}}/", "a@example.org:1"],
    ["http://localhost{{q}}", ".example.org"],
    ["http://[::1]{{q}}", "a"],
    ["//example.com{{q}}", ".example.org"],
    ["HTTPS://example.com{{q}}", ".example.org"],
    ["{{q}}//example.com/", "https://example.org/"],
    ["https://example.com{{#if q}}{{q}}{{/if}}", ".example.org"],
  ])("of %s is not changed by %j", async (url, q) => {
    const data = { q, base: "https://example.com", domain: "example.com" };
    for (const source of [
      link(url),
      `<p style="background:url('${url}')">`,
      `<img srcset="a.png 1x, ${url} 2x">`,
    ])
      expect(await htmlProblems(source, data)).toContain("another host");
  });

  test.each([
    '<script type="application/ld+json">{"url":"https://example.com{{q}}"}</script>',
    '<style>@import "https://example.com{{q}}";</style>',
  ])("is kept in %s", async (source) => {
    expect(await htmlProblems(source, { q: "@example.org" })).toContain("another host");
  });

  test.each([
    ["{{q}}/path", "https://example.com/app"],
    ["https://{{q}}/x", "example.com:3000/app"],
    ["https://{{q}}.example.com/", "eu.shop"],
    ["https://example.{{q}}/", "co.uk"],
    ["https://example.com{{q}}", "/a/b?c=d#e"],
    ["https://example.com{{q}}", ":8443/a"],
    ["https://example.com{{q}}", ""],
    ["https://example.com{{q}}@2x.min.png", "/logo"],
    ["https://api.eu{{q}}.example.com/", "-test"],
    ["http://localhost:{{q}}/", "3000"],
    ["{{q}}://example.com", "https"],
    ["https://user:{{q}}@example.com", "secret"],
    ["https://shop{{q}}/", ".example.com"],
    ["https://{{q}}.png", "example.com/logo"],
    ["https://example.com/#/{{q}}", "orders/17"],
    ["https://example.com/?a=1#!/x/{{q}}", "orders/17"],
  ])("%s takes %j as it is", async (url, q) => {
    expect(await asHtml(link(url), { q })).toBe(link(url.replace("{{q}}", q)));
  });
});

test.each([
  [
    "https://example.com/{{q}}.png 2x",
    "a, https://example.org/b",
    "https://example.com/a%2C%20https://example.org/b.png 2x",
  ],
  [
    "https://example.com/a?w=1 1x, {{q}} 2x",
    "https://example.com/b?w=2,3",
    "https://example.com/a?w=1 1x, https://example.com/b?w=2,3 2x",
  ],
  ["{{q}} 2x", ",a, b,", "%2Ca%2C%20b%2C 2x"],
  ["{{q}} {{#if q}}2x{{/if}}", "a 1x, b", "a%201x%2C%20b 2x"],
  ["a.png {{q}}w", "600", "a.png 600w"],
])("in srcset=%j, %j adds no candidate", async (srcset, q, expected) => {
  expect((await last(`<img srcset="${srcset}">`, { q })).attributes.srcset).toBe(expected);
});

test.each([
  '<meta http-equiv="refresh" content="0;url={{q}}">',
  `<meta content="{{n}}; URL='{{q}}'" http-equiv="refresh">`,
  '<meta http-equiv="refresh" content="0 {{q}}">',
  '<svg><set to="{{q}}">',
  '<svg><animate values="a;{{q}}">',
  '<img srcset="a.png 1x, {{q}} 2x">',
])("%s refuses a script", async (source) => {
  expect(await htmlProblems(source, { n: 1, q: "javascript:x" })).toContain("could run a script");
});

test.each([
  ['<meta http-equiv="refresh" content="0;url=https://example.com/?q={{q}}">', "a&b", "a%26b"],
  ['<meta http-equiv="refresh" content="0;url=https://example.com/{{q}};url=b">', "a", "a"],
  ['<meta name="description" content="{{q}}">', "5, data:a guide", "5, data:a guide"],
  ['<svg><set to="{{q}}">', "rgb(1, 2, 3)", "rgb(1, 2, 3)"],
  ["<!--[if mso]><td width={{q}}>x</td><![endif]-->", "--", "-&#45;"],
  ["<!--[if mso]>--{{q}}>x<![endif]-->", "!", "&#33;"],
  ['<!--[if mso]><v:rect href="https://example.com/{{q}}"><![endif]-->', "a--", "a--"],
  [
    '<p style="color:{{q}}">',
    "color-mix(in srgb, rgb(0 0 0 / 5%), red)",
    "color-mix(in srgb, rgb(0 0 0 / 5%), red)",
  ],
  ['<p style="transform:{{q}}">', "rotate(calc((1 + 2) * 3deg))", "rotate(calc((1 + 2) * 3deg))"],
  ["<style>p{font-family:{{q}} }</style>", "'Noto_Sans', serif", "'Noto_Sans', serif"],
  ['<script type="application/ld+json">{"a":{{q}} }</script>', 12.5, "12.5"],
  ['<script type="application/ld+json">{"a":{{q}} }</script>', '1,"b":2', '"1,\\"b\\":2"'],
  ['<script type="application/ld+json">"{{q}}"</script>', "</script>", "\\u003c/script\\u003e"],
])("in %s, %j is escaped only as far as its place needs", async (source, q, expected) => {
  expect(await asHtml(source, { q })).toBe(source.replace("{{q}}", expected));
});

test.each([
  ["<!--[if mso]><td {{q}}><![endif]-->", "--", "could end the comment"],
  ['<p style="{{q}}">', "color:#fff;padding:4px", "triple braces"],
  ['<p style="color:{{q}}">', "call stack;", "not a plain CSS value"],
  ['<p style="color:{{q}}">', "rgb(image-set('a'))", "not a plain CSS value"],
  ['<meta content="{{q}};url=https://example.com/">', "0;url=a#", "seconds"],
  ['<img srcset="a.png {{q}}">', "1x, b.png", "a size"],
])("%s refuses %j", async (source, q, reason) => {
  expect(await htmlProblems(source, { q })).toContain(reason);
});

test.each([
  ["?{{q}}", "a=1&b=2", true],
  ["?email={{q}}", "sam%40example.com", true],
  ["?token={{q}}", "YQ==", false],
  ["?q={{q}}", "100% a=b", false],
])("%s with %j is encoded; that it warns is %s", async (query, q, warns) => {
  const source = link(`https://example.com/${query}`);
  expect(await asHtml(source, { q })).toBe(source.replace("{{q}}", encodeURIComponent(q)));
  const { warnings } = await note().htmlTemplate(source).compose({ q });
  expect(warnings).toEqual(
    warns ? [{ code: "encoded-value", message: expect.stringContaining("triple braces") }] : [],
  );
});

test.each([
  "{{> button q=(encode v)}}",
  "{{> outer r=(encode v)}}",
  "{{#with (encode v)}}{{> button q=this}}{{/with}}",
  "{{#with (encode v) as |e|}}{{> button q=e}}{{/with}}",
])("a helper's encoded output is not encoded again in %s", async (source) => {
  const message = note()
    .helpers({ encode: (value) => encodeURIComponent(value) })
    .partials({ button: link("?q={{q}}"), outer: "{{> button q=r}}" });
  expect(await asHtml(`${source}{{> button q=w}}`, { v: "a@b", w: "a%40b" }, message)).toBe(
    link("?q=a%40b") + link("?q=a%2540b"),
  );
});

test("a SafeString's entities are characters in an attribute", async () => {
  const t = new SafeString("a&nbsp;&copy;&amp;?x&copy=1");
  expect((await last('<p title="{{t}}">', { t })).attributes.title).toBe("a\xa0©&?x&copy=1");
});

test.each(["application/adaptivecard+json", "application/ld+json; charset=utf-8"])(
  "a value in a script of the type %s is escaped for JSON",
  async (type) => {
    const q = '"</script>';
    const html = await asHtml(`<script type="${type}">{"a":"{{q}}"}</script>`, { q });
    expect(JSON.parse(elementsOf(html).find(({ name }) => name === "script").text)).toEqual({
      a: q,
    });
  },
);

test("a partial that the data names is escaped for the place where it stands", async () => {
  const message = note().partials({ query: "{{q}}" });
  const source = link("https://example.com/?q={{> (lookup this 'name')}}");
  expect(await asHtml(source, { name: "query", q: "a&b" }, message)).toBe(
    link("https://example.com/?q=a%26b"),
  );
});
