import nodemailer from "nodemailer";
import { startInbox } from "../../support/command";

const GMAIL = "Gmail";
const OUTLOOK = "Outlook for Windows";
const BOTH = [GMAIL, OUTLOOK];
const TWO = "<div>a</div><div>b</div>";
const GRADIENT = "linear-gradient(#123, #456)";
const mso = (html) => `<!--[if mso]>${html}<![endif]-->`;
const notMso = (html) => `<!--[if !mso]><!-->${html}<!--<![endif]-->`;
const styled = (style, content = "a") => `<div style="${style}">${content}</div>`;
const cell = (attributes, content = styled("color: #fff")) =>
  `<table><tr><td ${attributes}>${content}</td></tr></table>`;
const image = (name) => `<img src="https://example.com/${name}">`;
const LINK = '<p><a href="https://example.com/">Open</a></p>';

/** For each rule, HTML that breaks it with the clients to be named, and HTML that does not. */
const RULES = {
  "css-function": {
    fires: [
      [styled("color: var(--ink)"), BOTH],
      [styled("BACKGROUND: OKLCH(60% 0.2 250)"), BOTH],
      [styled("padding-top: calc(2 * var(--gap))"), BOTH],
      [styled("font: var(--size) Arial"), BOTH],
      [styled("line-height: var(--leading)"), BOTH],
      [styled("border-top-color: oklch(60% 0.2 250)"), BOTH],
      [styled("color: var(--ink, #111)"), [OUTLOOK]],
      ["<style>p { color: color-mix(in srgb, red, blue) }</style><p>a", BOTH],
      [notMso(styled("color: var(--ink)")), [GMAIL]],
    ],
    quiet: [
      styled("color: #111; color: var(--ink)"),
      styled("background-color: #eee; background: var(--paper)"),
      styled("padding-top: 4px; padding-bottom: 4px; padding: var(--gap) 0"),
      styled("border-top: 1px solid #eee; border-color: var(--line)"),
      cell('bgcolor="#eeeeee" style="background: var(--paper)"', "a"),
      `<style>div { color: #111 }</style>${styled("color: var(--ink)")}`,
      "<style>.unused { color: var(--ink) }</style><p>color: var(--ink)",
      "<style>@media (prefers-color-scheme: dark) { p { color: var(--ink) } }</style><p>a",
      styled("box-shadow: var(--shadow); background: url('https://example.com/color(1).png')"),
    ],
  },
  "flex-or-grid": {
    fires: [
      [styled("display: flex", TWO), [OUTLOOK]],
      [styled("display: inline-flex", TWO), [OUTLOOK]],
      [styled("display: flex", "<b>Total</b><b>12</b>"), [OUTLOOK]],
      [styled("display: grid; grid-template-columns: 1fr 1fr", TWO), BOTH],
      [mso("<table><tr><td>") + "<p>a</p>" + styled("display: flex", TWO), [OUTLOOK]],
    ],
    quiet: [
      styled("display: grid", "<p>a</p>"),
      styled("display: flex", "<style>p { margin: 0 }</style><p>a</p>"),
      styled("display: inline-flex", `${image("icon.png")} <span>Open</span>`),
      styled("display: flex; flex-direction: column", TWO),
      mso("<table><tr><td>") + styled("display: flex", TWO) + mso("</td></tr></table>"),
      styled("display: flex", `${mso("<table><tr><td>")}<p>a</p>${mso("</td><td>")}<p>b</p>`),
      styled("display: flex; mso-hide: all", TWO),
      '<table><tr style="display: flex"><td>a<td>b</table>',
      notMso("<style>body > div { display: flex }</style>") + styled("", TWO),
      `<style>div { display: block !important }</style>${styled("display: flex", TWO)}`,
    ],
  },
  position: {
    fires: [
      [styled("position: absolute; top: 0"), BOTH],
      [styled("position: fixed"), BOTH],
    ],
    quiet: [
      styled("position: relative"),
      styled("position: absolute; visibility: hidden"),
      styled("display: none", styled("position: absolute")),
      styled("position: absolute; left: -999em"),
      styled("position: absolute; width: 1px; height: 1px; overflow: hidden"),
    ],
  },
  "inline-svg": {
    fires: [["<svg><circle r='4'/></svg>", BOTH]],
    quiet: [mso(image("a.png")) + notMso("<svg></svg>"), "<!-- <svg></svg> --><p>&lt;svg>"],
  },
  "image-format": {
    fires: [
      [image("a.svg?v=2"), ["Gmail on the web"]],
      [image("a.WEBP"), [OUTLOOK]],
      [image("a.svg") + mso("<v:roundrect>Open</v:roundrect>"), ["Gmail on the web"]],
      [mso('<v:rect><v:fill src="a.jpg"/><v:textbox>') + image("a.webp"), [OUTLOOK]],
      ['<img src="data:image/webp;base64,AAAA">', [OUTLOOK]],
    ],
    quiet: [
      mso(image("a.png")) + notMso(image("a.webp")),
      `<picture><source srcset="https://example.com/a.webp">${image("a.png")}</picture>`,
      image("a.png?from=a.svg"),
    ],
  },
  "linked-stylesheet": {
    fires: [['<link rel="stylesheet" href="https://example.com/mail.css">', [GMAIL]]],
    quiet: [
      '<link rel="stylesheet" href="https://fonts.example.com/css?family=Inter">',
      notMso('<link rel="stylesheet" href="https://example.com/inter.css">'),
      '<link rel="icon" href="https://example.com/a.png">',
      '<link rel="stylesheet" media="print" href="https://example.com/mail.css">',
    ],
  },
  "text-on-picture": {
    fires: [
      [styled(`background: ${GRADIENT}; color: white`), [OUTLOOK]],
      [cell('background="https://example.com/a.jpg"'), [OUTLOOK]],
      [styled(`background: ${GRADIENT}; color: hsl(0, 0%, 98%)`), [OUTLOOK]],
      [styled("background: #f4f4f4", cell('style="background: url(a.jpg) no-repeat"')), [OUTLOOK]],
    ],
    quiet: [
      styled(`background: #123; background: ${GRADIENT}; color: white`),
      styled("background: navy url(a.jpg); color: rgb(255, 255, 255)"),
      cell('background="https://example.com/a.jpg" bgcolor="#112233"'),
      styled("background: #111", styled(`background: ${GRADIENT}; color: white`)),
      cell('background="a.jpg"', mso('<v:rect><v:fill src="a.jpg"/>') + styled("color: #fff")),
      `${mso('<v:image src="a.jpg"/>')}<table><td> </td><td background="a.jpg" style="color: #fff">a`,
      styled(`background: ${GRADIENT}; color: #111`),
      styled(`background: ${GRADIENT}; color: white`, LINK),
      '<body background="a.jpg" style="color: white">a',
      styled(`background: ${GRADIENT}; color: white`, "&nbsp;"),
    ],
  },
  "text-on-bgcolor": {
    fires: [
      [cell('bgcolor="#2554d6"'), ["Thunderbird's dark theme"]],
      [styled("background: white", cell('bgcolor="navy"')), ["Thunderbird's dark theme"]],
    ],
    quiet: [
      cell('bgcolor="#2554d6" style="background-color: #2554d6"'),
      `<style>td { background: #2554d6 }</style>${cell('bgcolor="#2554d6"')}`,
      styled("background: #2554d6", cell('bgcolor="#2554D6"')),
      styled("background: #000", cell('bgcolor="#000000"')),
      cell('bgcolor="#eeeeee"', "a"),
    ],
  },
  form: { fires: [["<form><input></form>", [OUTLOOK]]], quiet: [`<form><input>${LINK}</form>`] },
  "embedded-media": {
    fires: [
      ['<video src="https://example.com/a.mp4"></video>', BOTH],
      ['<iframe src="https://example.com/"></iframe>', BOTH],
      ["<audio></audio>", BOTH],
    ],
    quiet: [
      `<video>${LINK}</video>`,
      `<iframe>${LINK}</iframe>`,
      '<a href="https://example.com/"><p><video></video></p></a>',
    ],
  },
  script: {
    fires: [["<script>go()</script>", [...BOTH, "Thunderbird"]]],
    quiet: ['<script type="application/ld+json">{}</script>'],
  },
};

/** Starts an inbox, and gives a function that tells what it finds in some HTML. */
async function finder() {
  const { smtpUrl, api } = await startInbox();
  const transport = nodemailer.createTransport(smtpUrl);
  return async (html) => {
    await transport.sendMail({ from: "app@example.com", to: "sam@example.com", html });
    return (await api("/latest")).clientFindings;
  };
}

test.each(Object.entries(RULES))("%s fires only with no fallback", async (code, cases) => {
  const find = await finder();
  for (const [html, clients] of cases.fires)
    expect([html, await find(html)]).toMatchObject([html, [{ code, clients }]]);
  for (const html of cases.quiet) expect([html, await find(html)]).toEqual([html, []]);
});

test("the inbox gives each rule once, with its line in the HTML", async () => {
  const find = await finder();
  const html =
    "<style>\np {\n  position: static;\n  position: fixed;\n}\n</style>\n<p>a<p>b\n<svg/>\n<svg/>";
  expect(await find(html)).toEqual([
    expect.objectContaining({ code: "position", line: 4 }),
    {
      code: "inline-svg",
      clients: BOTH,
      line: 8,
      message:
        "In Gmail and Outlook for Windows, the <svg> drawing does not show. Use an <img> with a PNG.",
    },
  ]);
});

test("the inbox says so when HTML is past the reader's limits, and takes a mail with none", async () => {
  const find = await finder();
  expect(await find("<div>".repeat(6_000))).toMatchObject([{ code: "not-checked" }]);
  expect(await find(undefined)).toEqual([]);
});
