import { SafeString } from "handlebars";
import { note } from "../../support/judges";
import { asHtml, htmlProblems } from "../../support/templates";

test.each([
  ["<p>{{v}}</p>", `<b a="1">&'`, "<p>&lt;b a=&quot;1&quot;&gt;&amp;&#x27;</p>"],
  ["<p>{{{v}}}</p>", "<b>", "<p><b></p>"],
  ["<a title={{v}} id=a>", "x onclick=y", "<a title=x&#32;onclick&#61;y id=a>"],
  ["<a title={{v}} id=a>", "", '<a title="" id=a>'],
  [
    '<a href="{{v}}">',
    "https://example.com/?k=v&l=%20 ü",
    '<a href="https://example.com/?k=v&amp;l=%20%20%C3%BC">',
  ],
  ['<a href="{{v}}">', "shop://orders/1", '<a href="shop://orders/1">'],
  ['<img src="{{v}}">', "data:image/png;base64,AA==", '<img src="data:image/png;base64,AA==">'],
  [
    '<a href="https://example.com/?e={{v}}">',
    "a+b@example.com&x",
    '<a href="https://example.com/?e=a%2Bb%40example.com%26x">',
  ],
  [
    '<a href="https://example.com/{{v}}#{{v}}">',
    "a/b c",
    '<a href="https://example.com/a/b%20c#a/b%20c">',
  ],
  ['<a href="{{base}}&amp;e={{v}}">', "a&b", '<a href="https://example.com/?a=1&amp;e=a%26b">'],
  [
    '<a href="{{base}}{{#if v}}&{{else}}?{{/if}}e={{v}}">',
    "a&b",
    '<a href="https://example.com/?a=1&e=a%26b">',
  ],
  [
    '<img srcset="{{v}}">',
    "https://example.com/a.png 1x, https://example.com/b.png 2x",
    '<img srcset="https://example.com/a.png 1x, https://example.com/b.png 2x">',
  ],
  ['<{{#if v}}a title="{{v}}"{{else}}span{{/if}} id={{v}}>', "a b", '<a title="a b" id=a&#32;b>'],
  ["<{{{v}}} title={{base}}>", "p", "<p title=https://example.com/?a&#61;1>"],
  [
    '<p style="background: {{v}}">',
    "linear-gradient(90deg, rgb(1, 2, 3), #000) 0 / 50%",
    '<p style="background: linear-gradient(90deg, rgb(1, 2, 3), #000) 0 / 50%">',
  ],
  [
    '<a href="mailto:{{v}}">',
    "a+b@example.com?bcc=x",
    '<a href="mailto:a+b@example.com%3Fbcc%3Dx">',
  ],
  ['<p style="color: {{v}}">', "rgb(1, 2, 3)", '<p style="color: rgb(1, 2, 3)">'],
  [`<p style="font-family: '{{v}}'">`, "a';b", `<p style="font-family: 'a\\27 \\3b b'">`],
  [
    '<p style="background: url({{v}})">',
    "https://example.com/a(1).png",
    '<p style="background: url(https://example.com/a%281%29.png)">',
  ],
  ["<style>p { color: {{v}} }</style><p>{{v}}", "#fff", "<style>p { color: #fff }</style><p>#fff"],
  [
    '<!--[if mso]><v:rect href="https://example.com/?q={{v}}">{{v}}<![endif]-->',
    "a&-->",
    '<!--[if mso]><v:rect href="https://example.com/?q=a%26--%3E">a&amp;--&gt;<![endif]-->',
  ],
  [
    '<!--[if !mso]><!--><a href="?q={{v}}"><!--<![endif]-->',
    "a b",
    '<!--[if !mso]><!--><a href="?q=a%20b"><!--<![endif]-->',
  ],
  ["<!-- <script> {{v}}> -->", "--", "<!-- <script> &#45;&#45;> -->"],
  ["Sam <{{v}}>", "script", "Sam &lt;script>"],
  ['<td{{#if v}} class="on"{{/if}} title="{{v}}"><h{{v}}>', "2", '<td class="on" title="2"><h2>'],
  [
    '<script type="application/ld+json">{{{v}}}</script>{{v}}',
    '"a"',
    '<script type="application/ld+json">"a"</script>&quot;a&quot;',
  ],
])("in %s, %j is escaped for its place", async (source, v, expected) => {
  expect(await asHtml(source, { v, base: "https://example.com/?a=1" })).toBe(expected);
});

describe.each([
  '<a href="{{v}}">',
  "<A HREF = {{v}}>",
  '<!--[if(gte mso 9)|(IE)]><a href="{{v}}">',
  "<td background='{{v}}'>",
  '<a href=" {{v}}">',
  '<!--[if mso]><v:roundrect href="{{v}}"><![endif]-->',
  '<p style="background: url({{v}})">',
])("%s refuses", (source) => {
  test.each([
    "javascript:alert(1)",
    " \x01JaVa\tScRiPt:x",
    "vbscript:x",
    "data:text/html,x",
    "data:image/svg+xml,x",
    "data:image/pngx,x",
    "livescript:x",
    "mocha:x",
    "javascript:go('https://example.com')",
  ])("%j", async (v) => {
    expect(await htmlProblems(source, { v })).toMatch(/html:1: .*could run a script/);
  });
});

test.each([
  '<a href="{{a}}{{b}}">',
  '<a href="java{{b}}">',
  '<a href="{{a}}script:x">',
  '<a href="{{#each both}}{{this}}{{/each}}">',
])("a scheme in pieces is refused: %s", async (source) => {
  expect(
    await htmlProblems(source, { a: "java", b: "script:x", both: ["java", "script:x"] }),
  ).toContain("could run a script");
});

test.each([
  "red; position: fixed",
  "url(https://example.com/t)",
  "expression(x)",
  "red}</style>",
  "a/*",
  "rgb(1",
  "1) rgb(2",
  "(1)",
  "2*3",
  "xrgb(1)",
  "rgbx(1)",
  "'open",
  "\\75rl",
])("the style value %j is refused", async (v) => {
  expect(await htmlProblems('<p style="color: {{v}}">', { v })).toContain("not a plain CSS value");
});

test.each([..."&<>\"'"])("a lone %s is escaped", async (v) => {
  expect(await asHtml("<p>{{v}}", { v })).toMatch(/^<p>&#?\w+;$/);
});

test.each([..."`=\t\n\f\r >"])("%j is escaped in an attribute with no quotes", async (v) => {
  expect(await asHtml("<p title={{v}}>", { v })).toMatch(/^<p title=&#?\w+;>$/);
});

test("a value cannot become an attribute that does anything", async () => {
  expect(await asHtml("<input {{v}}>", { v: "checked" })).toBe("<input checked>");
  for (const v of ["onfocus=x", "ONfocus", "a b", "a>"])
    expect(await htmlProblems("<input {{v}}>", { v })).toContain("stands in a tag");
  for (const v of ["1 a", "a1"])
    expect(await htmlProblems("<h{{v}}>", { v })).toContain("stands in a tag");
});

test.each([
  ["<script>\nvar a = '{{v}}'</script>", "html:2: no value is safe inside <script>"],
  ['<a onClick="go({{v}})">', "the onclick attribute"],
  ['<iframe srcdoc="{{v}}">', "the srcdoc attribute"],
  ["<script>{{> p}}</script>", "p:1: no value is safe"],
  ['<a {{name}}="{{v}}">', "depends on the data"],
  ['{{#if a}}<a href="{{/if}}{{v}}">', "different places"],
])("%s is a template error", (source, reason) => {
  expect(() => note().partials({ p: "{{v}}" }).htmlTemplate(source).freeze()).toThrow(reason);
});

test("a SafeString is HTML between tags only", async () => {
  const message = note().helpers({ bold: () => new SafeString('<b class="x">') });
  expect(await asHtml('<p title="{{bold}}">{{bold}}', {}, message)).toBe(
    '<p title="&lt;b class=&quot;x&quot;&gt;"><b class="x">',
  );
});

test("what a helper has percent-encoded is not encoded again, and data always is", async () => {
  const message = note().helpers({ enc: (value) => encodeURIComponent(value) });
  expect(
    await asHtml('<a href="?a={{enc v}}&b={{w}}">', { v: "a+b@example.com", w: "%41" }, message),
  ).toBe('<a href="?a=a%2Bb%40example.com&b=%2541">');
});
