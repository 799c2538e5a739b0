import { derived } from "../../support/html";
import { bodiless, judge } from "../../support/judges";

const link = (name, label = name) => `<a href="https://example.com/${name}">${label}</a>`;

test.each([
  ["<body>Thanks</body><p>Tax ID 123</p>", "Thanks\n\nTax ID 123"],
  ["Before<!doctype html><html><head><title>T</title></head><body><p>In", "Before\n\nIn"],
  ["<p>A</p><blockquote><html><body><p>B</p></body></html></blockquote>C", "A\n\n> B\n\nC"],
  ["<head><title>T</title><p>The head is not closed", "The head is not closed"],
  ["$19<sup>99</sup>, 1<sup>st</sup>, H<sub>2</sub>O, 10<sub>2</sub>3", "$19^99, 1st, H2O, 10_2 3"],
  ["<del>50</del><ins>40</ins>", "~~50~~ 40"],
  [
    '<style>.was{text-decoration:line-through}</style><b class="was"><s>5</s>0</b>40.',
    "~~50~~ 40.",
  ],
  ['<span style="display:block">1</span><span style="display:block">2</span>', "1\n2"],
  ['<div style="display:flex"><b>1</b><b>2</b>3</div>', "1 | 2 | 3"],
  ['<div style="display:flex;flex-direction:column"><b>1</b><b>2</b></div>', "1\n2"],
  ['<b style="margin-right:4px">1</b><b>2</b><b style="display:inline-block">3</b>.', "1 2 3."],
  [
    '$19<small>99</small> 1<b style="vertical-align:super">2</b> 10<sup>-3</sup>',
    "$19 99 1^2 10^-3",
  ],
  ["<table><tfoot><tr><td>Sum<tbody><tr><td>Tea<td>2<td>100,00", "Tea | 2 | 100,00\nSum"],
  ["<table><tr><td>•<td>One<br>two</table>", "• One\ntwo"],
  ['<a href="https://example.com/"><div>Pay</a></div>', "Pay [https://example.com/]"],
  [
    '<p style="height:0;min-height:9px;overflow:hidden">A <b style="height:0;overflow:hidden">B',
    "A B",
  ],
  ['<style>b{text-decoration-line:none}</style><b style="text-decoration:line-through">5', "~~5~~"],
  [
    '<ul><li>A</li><ul><li>B</ul></ul><input value="C"><input type=hidden value=D>',
    "* A\n  * B\n\nC",
  ],
  ["<b>Wo</b>rd <i> and </i> more", "Word and more"],
  ["<p>A</p><table>" + "<tr><td>&nbsp;</td></tr>".repeat(3) + "</table>B", "A\n\nB"],
  ["<table><tr><td>&nbsp;</td><td>A</td></tr><tr><td>B</td><td>&nbsp;</td></tr></table>", "A\nB"],
  ["Hi &zwnj;&nbsp;&#847; &zwnj;&nbsp;<br><br><br><br>5&nbsp;€", "Hi\n\n5\xa0€"],
  [
    "<table><tr><td>Ship to<br>Oslo</td><td>Bill to<br>Bergen</td></tr></table>",
    "Ship to\nOslo\n\nBill to\nBergen",
  ],
  [link("a") + link("b"), "a [https://example.com/a] b [https://example.com/b]"],
  [
    link("", "https://example.com/") + link("b", "<img>"),
    "https://example.com/ https://example.com/b",
  ],
  [
    '<a href="mailto:a@example.com">a@example.com</a>, <a href="#top">up</a>, <a href="tel:+4712">+47 12</a>',
    "a@example.com, up, +47 12",
  ],
  [link("?a&copy=1", '<img alt="&copy;">'), "© [https://example.com/?a&copy=1]"],
  ["<ul><li>A<ol start=9><li>B<br>b<li>C</ol><li>D</ul>", "* A\n  9. B\n     b\n  10. C\n* D"],
  ['<ol type="I"><li value="4">A</ol><ul style="list-style:none"><li>B</ul>', "IV. A\n\nB"],
  ["<blockquote><p>A</p><p>B</p></blockquote>", "> A\n>\n> B"],
  ["<pre>\nif a:\n    <b>b</b> c\n\n\nd\n  </pre>", "if a:\n    b c\n\n\nd"],
  ["<!--[if mso]>Outlook<![endif]--><!--[if !mso]><!-->Others<!--<![endif]-->", "Others"],
  ['<div style="font-size:0"><p style="font-size:14px">A</p></div>', "A"],
  ['<table><td style="max-width:0;overflow:hidden">A</table>', "A"],
  ['<p style="visibility:hidden">A<b style="visibility:visible">B</b></p>', "B"],
])("the text of %s reads as the HTML looks", async (html, text) => {
  expect(await derived(html)).toBe(text);
});

describe.each([false, true])("with inlineCss(%s)", (inline) => {
  const textOf = async (source, data?) =>
    (await judge(bodiless().htmlTemplate(source).inlineCss(inline), data)).text;

  test.each([
    '<style>.preheader{display:none}</style><div class="preheader">',
    '<style>div{display:none!important}</style><div style="display:block">',
    '<div style="DISPLAY : none">',
    '<div style="max-height:0;overflow:hidden">',
    '<div style="opacity:0.0">',
    '<div style="font-size:0">',
    '<div style="position:absolute;left:-9999px">',
    "<div hidden>",
  ])("%s hides a preheader", async (start) => {
    expect(await textOf(`${start}Pre {{q}}</div>Hi`, { q: "x" })).toBe("Hi");
  });

  test.each([
    '<p style="white-space:pre-wrap">{{q}}</p>',
    "<style>div{white-space:pre-wrap}</style><div><b>{{q}}</b></div>",
    "<textarea>{{q}}</textarea>",
  ])("%s keeps a visitor's lines and characters", async (source) => {
    const q = "One & <two>\n\n  three's";
    expect(await textOf(source, { q })).toBe(q);
  });
});

test.each([
  [
    "<table><tr><th>Item</th><th>Price</th></tr><tr><td>Tea</td><td>4.50</td></tr></table>",
    "Item | Price\nTea: 4.50",
  ],
  [
    "<table><tr><td><table><tr><td><p>Tea</p></td><td><p>4.50</p></td></tr><tr><td>Cup</td><td>2</td></tr></table></td></tr></table>",
    "Tea: 4.50\nCup: 2",
  ],
  ["<table><tr><td><p>One</p><p>Two</p></td></tr></table>", "One\n\nTwo"],
  [
    '<a href="https://example.com/?a=1&amp;b=2">Pay</a> <a href="https://example.com">https://example.com</a>',
    "Pay [https://example.com/?a=1&b=2] https://example.com",
  ],
  [
    '<title>T</title><style>p{}</style><div style="display: none">Preheader</div><img src="https://example.com/a.png" alt="Logo">',
    "Logo",
  ],
  ["<dl><dt>Total</dt><dd>5</dd></dl><center>a</center><center>b</center>", "Total\n5\na\nb"],
])("the text of %s keeps its rows and links, and nothing hidden", async (html, text) => {
  expect(await derived(html)).toBe(text);
});

const URL = "https://example.com/a";
const cell = (text) => `<tr><td style="padding:10px 25px"><div>${text}</div></td></tr>`;

test.each([
  [`<table>${cell("One.")}${cell("Two.")}</table>`, "One.\n\nTwo."],
  ['<div>One.</div><div style="height:40px">&#8202;</div><div>Two.</div>', "One.\n\nTwo."],
  ['<div>One.</div><div style="line-height:24px">&zwj;</div><div>Two.</div>', "One.\n\nTwo."],
  ['<table><tr><td>One.<tr><td height="30"><tr><td>Two.</table>', "One.\n\nTwo."],
  ['&lt;<a href="mailto:s@example.com">s@example.com</a>&gt;', "<s@example.com>"],
  [`"<a href="${URL}">${URL}</a>"`, `"${URL}"`],
  [`<a href="#">Shop</a>'s <a href="#">one</a><a href="#">two</a>`, "Shop's one two"],
  ['<a href="mailto:s@example.com">mailto:s@example.com</a>', "mailto:s@example.com"],
  [
    `<table><tr><td><a href="${URL}"><img alt=""></a><td><a href="${URL}">Blog</a></table>`,
    `Blog [${URL}]`,
  ],
  [`<a href="${URL}">Blog</a> <a href="${URL}"><img alt=""></a>`, `Blog [${URL}]`],
  [`<p>Hi</p><a href="${URL}"><img alt="Comment"><p>Comment</p></a>`, `Hi\n\nComment [${URL}]`],
  ['<p>Sent by <img alt="Shop"></p><p>Shop</p>', "Sent by Shop\n\nShop"],
  ["<pre>npm\xa0\u200d\u200binstall</pre>", "npm install"],
])("what template tools write, %j, reads as %j", async (html, text) => {
  expect(await derived(html)).toBe(text);
});
