/* global document, getComputedStyle */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { loadTemplates } from "postwright";
import { launchBrowser } from "../support/browser";
import { inlined, joined, pick } from "../support/html";
import { FROM, judge } from "../support/judges";
import { check } from "../support/properties";
import { ROOT } from "../support/run";

let browser, page;

beforeAll(async () => {
  browser = await launchBrowser();
  page = await (await browser.newContext({ offline: true })).newPage();
});

afterAll(() => browser.close());

/** Runs in the page. Gives a line for each computed value that differs between two documents. */
function differences([original, finished, width, isBare]) {
  const [a, b] = [original, finished].map((html) => {
    const frame = document.body.appendChild(document.createElement("iframe"));
    frame.style = `width: ${width}px; height: 600px`;
    frame.contentDocument.write(html);
    frame.contentDocument.close();
    return frame.contentDocument;
  });
  const elementsOf = ({ body }) => [body, ...body.querySelectorAll(":not(style)")];
  const [ours, theirs] = [elementsOf(b), elementsOf(a)];
  if (isBare) {
    for (const sheet of a.styleSheets)
      for (let at = sheet.cssRules.length; at--;)
        if (sheet.cssRules[at].media) sheet.deleteRule(at);
    for (const style of b.querySelectorAll("style")) style.remove();
  }
  const found = theirs.flatMap((element, index) => {
    const [wanted, got] = [element, ours[index]].map((one) => getComputedStyle(one));
    return [...wanted]
      .filter((name) => !name.startsWith("--"))
      .filter((name) => wanted.getPropertyValue(name) !== got.getPropertyValue(name))
      .map(
        (name) => `${ours[index].cloneNode().outerHTML} ${name}: ${wanted.getPropertyValue(name)}`,
      );
  });
  document.body.replaceChildren();
  return found.slice(0, 3);
}

async function expectSameLook(original, finished) {
  for (const [colorScheme, width, isBare] of [
    ["light", 900, true],
    ["light", 375, false],
    ["dark", 900, false],
  ]) {
    await page.emulateMedia({ colorScheme });
    expect(await page.evaluate(differences, [original, finished, width, isBare])).toEqual([]);
  }
}

test.each(["contact", "password-reset", "receipt", "welcome"])(
  "the template %s looks the same with its CSS inlined",
  async (name) => {
    const data = JSON.parse(readFileSync(join(ROOT, "templates", name, "sample.json"), "utf8"));
    const message = (await loadTemplates(join(ROOT, "templates"))).message(name).from(FROM);
    const [plain, finished] = [await judge(message, data), await judge(message.inlineCss(), data)];
    expect(finished.html).not.toBe(plain.html);
    await expectSameLook(plain.html, finished.html);
  },
);

test("the judge sees a rule that is lost, and a media query that no longer wins", async () => {
  const html = "<style>p{color:red}@media (max-width:400px){p{color:blue!important}}</style><p>";
  await expect(expectSameLook(html, html)).rejects.toThrow();
  await expect(
    expectSameLook(html, html.replace("<p>", '<p style="color:red!important">')),
  ).rejects.toThrow();
});

const withoutCustomProperties = (html) => html.replace(/(?<=[{;"])--\w+:[^;}"]*/g, "");

test.each([
  ":root{--a:#0a5}p{background:var(--a)}@media (prefers-color-scheme:dark){:root{--a:#111}}",
  "div{--a:red;--b:var(--a)}p{color:var(--b)}@media (max-width:400px){div{--a:blue}}",
  "p{color:var(--a,var(--b))}div{--b:red}@media (prefers-color-scheme:dark){p{--a:blue}}",
  "div{--n:4}p{margin:0;margin:var(--n)px;padding:calc(var(--n)*1px)}",
  "p{--a:var(--b,red);--b:var(--a,blue);color:var(--a,lime)}",
])("%s looks the same, with custom properties and without", async (css) => {
  const html = `<!doctype html><html><style>${css}</style><body><div><p>x`;
  const finished = await inlined(html);
  await expectSameLook(html, finished);
  await page.emulateMedia({ colorScheme: "light" });
  const dropped = withoutCustomProperties(finished);
  expect(dropped).not.toMatch(/--\w+:/);
  expect(await page.evaluate(differences, [html, dropped, 900, false])).toEqual([]);
});

const DECLARATION = fc
  .tuple(
    pick(
      `color:red|color:#00f|color:bleu|COLOR : lime|border:1px solid|border-color:blue|border-top:2px dashed red|margin:0|margin:1px 2px|margin-left:3px|padding:4|background:#0a5|background-color:#39f|background:linear-gradient(#16f,#15e)|font:italic 12px 'A B',serif|font-size:1.5em|font-weight:bold|font-family:'It\\'s'|--c:teal|color:var(--c)|*zoom:1|color red|text-align:center/* ; */|width:calc(50% - 1px)`,
    ),
    pick("||| !important"),
  )
  .map((parts) => parts.join(""));
const BLOCK = joined(DECLARATION, { maxLength: 3 }, ";");
// None of these can match an element that has no tag, such as an implied <tbody>.
const SUBJECT = pick(
  "p|div|td|span|li|a|.a|.b|.A|#i|p.a|.a.b|[title]|[title^=x]|[class~=b]|[align=LEFT]",
);
const PSEUDO = pick(
  "||||||:first-child|:last-child|:only-child|:nth-child(odd)|:nth-last-child(-n+2)|:nth-of-type(2)|:last-of-type|:nth-child(1 of .a)|:not(.b)|:not(div > *)|:is(#i, p)|:where(.a)|:has(> span)|:has(+ p a)|:empty|:link|:hover|:nonsense",
);
const COMPOUND = fc.tuple(SUBJECT, PSEUDO).map((parts) => parts.join(""));
const CONTEXT = fc.oneof(
  pick("|||body |body > |* + |tbody |table > tr > |tr:nth-child(2) > "),
  fc.tuple(COMPOUND, pick(" | > | + | ~ ")).map((parts) => parts.join("")),
);
const SELECTORS = joined(
  fc.tuple(CONTEXT, COMPOUND).map((parts) => parts.join("")),
  { minLength: 1, maxLength: 2 },
  ",",
);
const RULE = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(SELECTORS, BLOCK).map(([list, block]) => `${list}{${block}}`) },
  {
    weight: 1,
    arbitrary: fc
      .tuple(
        pick("max-width:400px|prefers-color-scheme:dark"),
        SUBJECT,
        pick("color:pink|margin:9px"),
      )
      .map(([query, subject, rule]) => `@media (${query}){${subject}{${rule}!important}}`),
  },
);
const START_TAG = fc
  .tuple(
    pick("p|div|span|li|ul|h1|table><tr><td|tr><td|td|a href=#x"),
    pick("|| class=a| class='a b'| class=b| id=i| title=xy| align=left"),
    fc.oneof(
      fc.constant(""),
      fc.constant(""),
      BLOCK.map((block) => ` style="${block}"`),
    ),
  )
  .map((parts) => `<${parts.join("")}>${parts[0].startsWith("a ") ? "x</a>" : ""}`);
const BODY = joined(
  fc.oneof(START_TAG, START_TAG, pick("x|</p>|</div>|</span>|</td>|</table>|</ul>")),
  {
    minLength: 5,
    maxLength: 25,
  },
).map((body) => body.replaceAll("</p>", "<p></p>"));

test("any sheet on any markup looks the same", async () => {
  await check(
    fc.asyncProperty(
      pick("<!doctype html>|"),
      joined(RULE, { minLength: 5, maxLength: 25 }),
      BODY,
      async (doctype, css, body) => {
        const html = `${doctype}<html><head><style>${css}</style></head><body>${body}`;
        await expectSameLook(html, await inlined(html));
      },
    ),
  );
});

const VARIABLES = joined(
  fc
    .tuple(
      pick(
        "--a:red|--a:blue|--A:pink|--b:teal|--b:var(--a)|--a:var(--b,gray)|--c:var(--b,var(--a))|--a:initial|--b:inherit|color:var(--a)|color:VAR( --c , lime )|background:var(--b,var(--a,navy))|border:1px solid var(--c)|border-color:olive",
      ),
      pick("||| !important"),
    )
    .map((parts) => parts.join("")),
  { maxLength: 3 },
  ";",
);

test("any custom properties look the same, and where none changes they are not needed", async () => {
  const rule = fc
    .tuple(pick(":root|body|*|div|p|.a|div > .a"), VARIABLES)
    .map(([selector, block]) => `${selector}{${block}}`);
  const tag = fc
    .tuple(pick("div|div class=a|p|p class=a"), VARIABLES)
    .map(([name, block]) => `<${name} style="${block}">x`);
  await check(
    fc.asyncProperty(
      joined(rule, { minLength: 3, maxLength: 8 }),
      pick("||:root{--a:black}|.a{--b:white}"),
      joined(tag, { minLength: 2, maxLength: 5 }),
      async (css, dark, body) => {
        const html = `<!doctype html><html><style>${css}@media (prefers-color-scheme:dark){${dark}}</style><body>${body}`;
        const finished = await inlined(html);
        await page.emulateMedia({ colorScheme: "dark" });
        expect(await page.evaluate(differences, [html, finished, 900, false])).toEqual([]);
        if (dark) return;
        const dropped = withoutCustomProperties(finished.replace(/<style>.*<\/style>/, ""));
        // A cycle keeps its var(), whose fallback is then the author's.
        if (/var\(--\w, /.test(dropped)) return;
        expect(await page.evaluate(differences, [html, dropped, 900, false])).toEqual([]);
      },
    ),
  );
});
