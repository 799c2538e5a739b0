import { elementsOf, inlined } from "../../support/html";
import { bodiless, judge } from "../../support/judges";

const lastStyle = (html) => elementsOf(html).at(-1).attributes.style;
const styleOf = async (css, body) => lastStyle(await inlined(`<style>${css}</style>${body}`));

test.each([
  [":root{--brand:#0a5}p{background:var(--brand);color:#fff}", "background: #0a5;color: #fff;"],
  ["html{--a:red}body{--a:blue}p{color:VAR( --a )}", "color: blue;"],
  ["div{--a:red!important}.d{--a:blue}p{color:var(--a)}", "color: red;"],
  ["html{--a:red;--b:var(--a)}div{--a:blue}p{color:var(--b)}", "color: red;"],
  ["html{--a:red}div{--a:inherit}p{color:var(--a)}", "color: red;"],
  ["html{--a:red}div{--a:initial}p{color:var(--a,blue)}", "color: blue;"],
  ["div{--A:red}p{color:var(--a,var(--b,rgb(1,2,3)))}", "color: rgb(1,2,3);"],
  ["div{--\\61:red}p{color:var(--a)}", "color: red;"],
  ["div{--o:1}p{color:rgb(37 84 214 / var(--o))}", "color: rgb(37 84 214 / 1);"],
  ["div{--a:1px;--b:2px}p{margin:var(--a)var(--b) var(--c,)}", "margin: 1px 2px;"],
  ["div{--a:*}p{top:1/var(--a);left:0}", "top: 1/ *;left: 0;"],
  ['div{--f:"A B"}p{font-family:var(--f),serif}', "font-family: 'A B',serif;"],
  ["div{--a:red}p{content:'var(--a)' url('var(--a)')}", "content: 'var(--a)' url('var(--a)');"],
  ["p{color:red;color:var(--a)}", "color: red;color: var(--a);"],
  ["div{--a:red}p{color:var(--a b)}", "color: var(--a b);"],
  ["div{--a:var(--b,red);--b:var(--a)}p{color:var(--a)}", "color: var(--a);"],
  ["div{--a:red}div:hover{--a:blue}p{color:var(--a)}", "color: red;color: var(--a, red);"],
  ["div{--a:red}p:hover{top:var(--a)}p{color:var(--a)}", "color: red;"],
  [
    "div{--a:red;--b:var(--a)}div:hover{--a:blue}p{color:var(--b)}",
    "color: red;color: var(--b, red);",
  ],
  ["div{--a:red}div:hover{--a:initial}p{color:var(--a,blue)}", "color: red;color: var(--a, blue);"],
])("%s gives %s", async (css, style) => {
  expect(await styleOf(css, '<div class="d"><p>')).toBe(style);
});

test("elements with the same rules get the values of their own ancestors", async () => {
  const body = '<div style="--a:red"><p></div><div style="--a:blue"><p>';
  expect(await styleOf("p{color:var(--a)}", body)).toBe("color: blue;");
});

test.each([
  ['<p style="color:var(--a)!important;top:0">', "color: red !important;top: 0;"],
  ["<p style=color:var(--a)>", "color: red;"],
  ['<p style="color:var(--b);top:0">', "color:var(--b);top:0"],
  ['<p style="color:var(--a)" data-css-inline="ignore">', "color:var(--a)"],
  [`<p style='content:var(--q)'>`, `content: "'><b>&amp;" '"';`],
  [`<p style="content:var(--q)">`, `content: "'><b>&amp;" '"';`],
])("the own style of %s becomes %s", async (body, style) => {
  expect(await styleOf(`:root{--a:red;--q:"'><b>&amp;" '"'}`, body)).toBe(style);
});

test("a property that a dark theme changes stays in the sheet, where the theme can win", async () => {
  const kept = ":root{--a:#fff}@media (prefers-color-scheme:dark){:root{--a:#000}}";
  expect(await inlined(`<html><style>${kept}p{color:var(--a)}</style><p>`)).toBe(
    `<html><style>${kept}</style><p style="color: #fff;color: var(--a, #fff);">`,
  );
});

test.each([
  "<style>:root{--a:{{c}} }p{color:var(--a)}</style><p>x",
  '<style>p{color:var(--a,red)}</style><div style="--a: {{c}}"><p>x',
  '<div style="--a:red"><p style="color:var(--a);background:{{c}}">x',
  '<div style="--a:red"><p style="color:var(--b,{{c}})">x',
  '<div style="--a:red"><p style="color:{{{c}}}">x',
  '<style>p{color:var(--a)}</style><div style="--a:red;top:{{c}}"><p>{{c}}',
])("%s gives what its merged HTML gives", async (source) => {
  const template = bodiless().htmlTemplate(source).text("x");
  const inlining = template.clone().inlineCss().freeze();
  for (const c of ["#0a5", "initial", "a  b", "", "var(--a)"]) {
    const merged = await judge(template, { c });
    expect((await judge(inlining, { c })).html).toBe(await inlined(merged.html));
  }
});

test.each([
  [40, (next) => `${next} ${next}`],
  [5000, (next) => next],
])("a chain of %i properties that would never end is refused", async (length, valueOf) => {
  const chain = Array.from({ length }, (_, at) => `--v${at}:${valueOf(`var(--v${at + 1})`)};`);
  await expect(styleOf(`p{${chain.join("")}--v${length}:x;top:var(--v0)}`, "<p>")).rejects.toThrow(
    "The HTML has more than",
  );
});
