import { asHtml, htmlProblems } from "../support/templates";

const SCRIPT_URL = "javascript:x";

test.each(
  `href src background poster action formaction cite longdesc usemap data ping lowsrc dynsrc
  originalsrc xlink:href HREF imagesrcset`.split(/\s+/),
)("the attribute %s holds a URL, and refuses a script", async (name) => {
  expect(await htmlProblems(`<a ${name}="{{q}}">`, { q: SCRIPT_URL })).toContain("run a script");
});

test.each(["hreflang", "data-href", "icon"])("the attribute %s holds plain text", async (name) => {
  expect(await asHtml(`<a ${name}="{{q}}">`, { q: SCRIPT_URL })).toBe(
    `<a ${name}="${SCRIPT_URL}">`,
  );
});

test.each([
  '<a href = "{{q}}">',
  "<a\fhref='{{q}}'>",
  '<a/href="{{q}}">',
  '<a title=">" href="{{q}}">',
  '<a title=x href="{{q}}">',
  '<a href=" {{q}}">',
  '<!--><a href="{{q}}">',
  '<!---><a href="{{q}}">',
  '<!-- a --!><a href="{{q}}">',
  '<title><b title="</title><a href="{{q}}">',
  '<!--[if mso]><b title="--><a href="{{q}}">',
  '<script></SCRIPT ><a href="{{q}}">',
  '<meta name="a" http-equiv=" Refresh " content="0 {{q}}">',
  '<svg><animate from="{{q}}">',
  '<svg><animate by="{{q}}">',
  `<p style="background:URL( '{{q}}')">`,
  `<p style="/* ' */background:url({{q}})">`,
  `<p style="content:'\\'';background:url({{q}})">`,
  '<p style="background:url(a.png?b),url({{q}})">',
  '<p style="background:url(&quot;a.png?b&quot;),url({{q}})">',
])("the value in %j is found to begin a URL", async (source) => {
  expect(await htmlProblems(source, { q: SCRIPT_URL })).toContain("run a script");
});

test.each([
  '<a onclick="{{q}}">',
  '<iframe srcdoc="{{q}}">',
  "<script>{{q}}</script>",
  "<script></scripts>{{q}}</script>",
  '<script type="application/jsonp">{{q}}</script>',
  '<script type="text/application/json">{{q}}</script>',
  '<script type="module" type="application/json">{{q}}</script>',
  '<script type="{{q}}application/json">{{q}}</script>',
  '<script type="application/json"></script><script>{{q}}</script>',
])("the value in %j is refused as part of a script", async (source) => {
  expect(await htmlProblems(source, { q: "a" })).toContain("no value is safe");
});

test.each([
  '{{#if q}}<a href="{{else}}<a title="{{/if}}{{q}}">',
  `<a title={{#if q}}"{{else}}'{{/if}}{{q}}">`,
  "{{#if q}}<script {{else}}<p {{/if}}>{{q}}",
  "{{#if q}}<p {{else}}<style {{/if}}>{{q}}",
  '<p style="{{#if q}}background:url({{/if}}{{q}}">',
])("the branches of %j end in different contexts, and are refused", async (source) => {
  expect(await htmlProblems(source, { q: "a" })).toContain("#if");
});

test.each([
  ["https://example.com/a#t={{q}}", "https://example.com/a#t=b%2Fc%26d"],
  ["{{base}}&amp;next={{q}}", "https://example.com/a&amp;next=b%2Fc%26d"],
  [
    "{{base}}{{#if q}}?a=1&amp;{{else}}?{{/if}}n={{q}}",
    "https://example.com/a?a=1&amp;n=b%2Fc%26d",
  ],
])("the last value in %s is encoded as part of a query", async (url, expected) => {
  const data = { base: "https://example.com/a", q: "b/c&d" };
  expect(await asHtml(`<a href="${url}">`, data)).toBe(`<a href="${expected}">`);
});
