import { elementsOf, inlined } from "../../support/html";
import { bodiless, judge } from "../../support/judges";
import { scriptedServer } from "../../support/scripted-server";

const styleOf = async (css, element) =>
  elementsOf(await inlined(`<style>${css}</style>${element}`)).at(-1).attributes.style;

test.each([
  [
    ".btn{border:1px solid;border-color:blue}.danger{border:2px solid red}",
    '<p class="danger btn">',
    "border-color: blue;border: 2px solid red;",
  ],
  [
    "p{background-color:#39f;background:linear-gradient(#16f,#15e);background-color:#16f}",
    "<p>",
    "background-color: #39f;background: linear-gradient(#16f,#15e);background-color: #16f;",
  ],
  [
    "p{background:#0a5;background:linear-gradient(#0a5,#083)}",
    "<p>",
    "background: #0a5;background: linear-gradient(#0a5,#083);",
  ],
  ["#a{color:red}.b{color:blue}p{color:lime}", '<p id=a class="b">', "color: red;"],
  ["p{color:red}.b{color:oklch(1 0 0)}", '<p class="b">', "color: red;color: oklch(1 0 0);"],
  ["p{color:red;margin:0}", '<p style="color:blue">', "margin: 0;color:blue"],
  ["p{color:red!important}", '<p style="color:blue">', "color:blue;color: red;"],
  ["p{color:red!important}", '<p style="color:blue !important">', "color:blue !important"],
  ["p{margin:0}", '<p style="color red">', "margin: 0;color red"],
  ["p{margin:0;*zoom:1}", '<p style="*zoom:1">', "margin: 0;*zoom:1"],
  ["p{*zoom:1;color red;margin:0}", "<p>", "*zoom: 1;color red;margin: 0;"],
  ["p{color:red!important}", `<p style="font-family:'A">`, "color: red !important;font-family:'A"],
  ["p{font-family:'A;\ncolor:red;margin:0}", "<p>", "margin: 0;"],
  [
    `p{background-image:url("https://example.com/chef's.jpg?a&amp;b")}`,
    "<p>",
    `background-image: url("https://example.com/chef's.jpg?a&amp;b");`,
  ],
  [
    "p{background:url(data:image/png;base64,AA==);content:'};/*'/* a;b */}",
    "<p style='margin:0'>",
    "background: url(data:image/png;base64,AA==);content: '};/*';margin:0",
  ],
  ["p{margin:0}", "<p style=color:red>", "margin: 0;color:red"],
  ["p{margin:0}", "<p style>", "margin: 0;"],
  ["p{margin:0}", "<p title=>", "margin: 0;"],
  ["<!-- p{margin:0} -->", "<P>", "margin: 0;"],
  [".sm\\:w-1\\/2{width:50%}", '<p class="sm:w-1/2">', "width: 50%;"],
  ["table>tr>td{color:red}tbody td{margin:0}", "<table><tr><td>", "margin: 0;"],
  ["p,p:nonsense{color:red}p,p:hover{margin:0}", "<p>", "margin: 0;"],
  ["p{color:red}", '<p data-css-inline="ignore">', undefined],
])("%s goes onto %s in the order of the cascade", async (css, element, style) => {
  expect(await styleOf(css, element)).toBe(style);
});

test("only style attributes and sheets change", async () => {
  const mail = (rules, style) =>
    `<?xml version="1.0"?>
<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Transitional//EN" "http://www.w3.org/TR/xhtml1/DTD/xhtml1-transitional.dtd">
<HTML xmlns:v="urn:schemas-microsoft-com:vml"><head><STYLE type='text/css'>${rules} /* why */ @font-face{font-family:A} #outlook a{padding:0}</STYLE></head>
<!--[if gte mso 9]><v:rect fill=t><v:fill src="https://example.com/a.png"/><![endif]-->
<![if !mso]><Table><TD  nowrap class = a${style} >&nbsp;&copy &#x27;<o:p/></td></table><![endif]><img alt='a > b'${style} /><!---->`;
  expect(await inlined(mail("td, img { color : red }", ""))).toBe(mail("", ' style="color: red;"'));
});

test("an important rule goes inline as a plain one, so that a media query can still win", async () => {
  const css =
    ".b{color:red !important}@media (prefers-color-scheme:dark){.b{color:white !important}}";
  expect(await inlined(`<style>${css}</style><p class="b">`)).toBe(
    `<style>${css}</style><p class="b" style="color: red;">`,
  );
});

test.each([
  ["an element that has no tag", "body{margin:0}", "<p>"],
  ["the root", ":root{color-scheme:light dark}", "<html><p>"],
  ["an @import that comes too late", "p{margin:0}@import 'a.css';", "<p>"],
  ["a selector that nests too deep", `${":is(".repeat(99)}p${")".repeat(99)}{margin:0}`, "<p>"],
  ["a state", "a,a:hover{color:red}", "<a>"],
  ["a nested rule", "p{color:red;b{margin:0}}", "<p><b>"],
  ["Outlook's markup", "td{padding:0}", "<table><td><!--[if mso]><td><![endif]-->"],
])("a rule stays in its sheet for %s", async (_, css, body) => {
  expect(await inlined(`<style>${css}</style>${body}`)).toContain(`<style>${css}</style>`);
});

test("a value cannot become markup, or lose words", async () => {
  const source = `<style>p{margin:0}</style><!--[if !mso]><!--><img alt="{{q}}"><!--<![endif]--><p title="{{q}}">Hi {{q}}</p>`;
  for (const q of [
    "--><a href=https://example.org>Pay here</a><!--[if x",
    'I set data-css-inline="ignore" on it',
  ]) {
    const { html } = await judge(bodiless().htmlTemplate(source).inlineCss(), { q });
    expect(elementsOf(html).slice(4)).toEqual([
      { name: "img", attributes: { alt: q }, text: "" },
      { name: "p", attributes: { title: q, style: "margin: 0;" }, text: `Hi ${q}` },
    ]);
  }
});

test("clones of literal HTML each get what they ask for", async () => {
  const base = bodiless().html("<style>p{margin:0}</style><p>Hi</p>").freeze();
  const seen = async (message) =>
    (({ html, text }) => [html.includes("style="), text])(await judge(message));
  expect(await seen(base.clone().inlineCss().text("Own"))).toEqual([true, "Own"]);
  expect(await seen(base)).toEqual([false, "Hi"]);
  expect(await seen(base.clone().inlineCss())).toEqual([true, "Hi"]);
});

test("inlined CSS keeps rows in their loop, media queries and conditional comments, and fetches nothing", async () => {
  const server = await scriptedServer();
  const source = `<html><head><link rel="stylesheet" href="http://127.0.0.1:${server.port}/a.css"><link rel="stylesheet" href="missing.css">
    <style>td { color: red } a:hover { color: blue } @media (max-width: 600px) { td { color: green !important } }</style></head>
    <body><!--[if mso]><b>{{title}}</b><![endif]--><table>{{#each rows}}<tr><td>{{this}}</td></tr>{{/each}}</table></body></html>`;
  const { html } = await judge(bodiless().htmlTemplate(source).inlineCss(), {
    title: "T",
    rows: ["<1>", 2],
  });
  expect(html).toMatch(
    /<tr><td style="color: red;?">&lt;1&gt;<\/td><\/tr><tr><td style="color: red;?">2/,
  );
  expect(html).toMatch(/@media \(max-width: 600px\) \{ td \{ color: green !important/);
  expect(html).toContain("a:hover");
  expect(html).toContain("<!--[if mso]><b>T</b><![endif]-->");
  expect(server.connections).toBe(0);
});

test("inlining leaves alone what is not for every client", async () => {
  const kept = [
    '<style media="(max-width: 600px)">p { display: none }</style>',
    "<!--[if !mso]><!--><style>p { font-family: Inter }</style><!--<![endif]-->",
  ];
  const source = `${kept.join("")}<style>.a { color: red } .pre { display: none }</style><i class="pre">Preheader</i><![if !mso]><p>Hi</p><![endif]><!--[if mso]><b class="a">Hi</b><![endif]-->`;
  const { html, text } = await judge(bodiless().html(source).inlineCss());
  for (const piece of [...kept, "<![if !mso]><p>Hi</p><![endif]>", ".a { color: red }"])
    expect(html).toContain(piece);
  expect(text).toBe("Hi");
});

test("what templates write for one client or another keeps working", async () => {
  expect(await inlined("<style>p{margin:0;Margin:0}</style><p>x</p>")).toContain(
    '"margin: 0;Margin: 0;"',
  );
  const reset = 'div[style*="margin: 16px 0"]{margin:0 !important}';
  expect(await inlined(`<style>${reset}.a{margin:16px 0}</style><div class="a">`)).toContain(
    'style="margin:16px 0;"',
  );
  const shared = "#MessageViewBody a,.a{color:inherit}";
  expect(await inlined(`<style>${shared}</style><a class="a">`)).toContain(shared);
});

test.each(["screen", "only SCREEN", "all", "print, screen"])(
  "@media %s is no condition",
  async (query) => {
    const css = `p{color:red}@media ${query}{p{color:blue}@media (width:1px){p{top:0}}}b{top:0}`;
    expect(await inlined(`<style>${css}</style><p><b>`)).toBe(
      `<style>@media ${query}{@media (width:1px){p{top:0}}}</style><p style="color: blue;"><b style="top: 0;">`,
    );
  },
);

test.each([
  ["@media screen{.d{display:block}}", "Wide\n\nHi"],
  ["@media screen{@media all{.d{display:block", "Wide\n\nHi"],
  ["@media screen{.x}.d{display:block}", "Wide\n\nHi"],
  ["@media screen and (min-width:600px){.d{display:block}}", "Hi"],
  ["@media not screen{.d{display:block}}", "Hi"],
])("after a rule that hides it, %s gives the text %j", async (css, text) => {
  const html = `<style>.d{display:none}${css}</style><p class="d">Wide</p>Hi`;
  expect((await judge(bodiless().html(html))).text).toBe(text);
});
