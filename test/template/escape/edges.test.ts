// The inputs just inside and just outside of what each escaper takes.
import { note, warningCodes } from "../../support/judges";
import { asHtml, htmlProblems } from "../../support/templates";

const link = (url) => `<a href="${url}">`;
const STYLE = '<p style="color:{{v}}">';
const JSON_VALUE = '<script type="application/ld+json">{"a":{{v}} }</script>';
const JSON_STRING = '<script type="application/ld+json">"{{v}}"</script>';
const inOutlook = (html) => `<!--[if mso]>${html}<![endif]-->`;

async function expectWritten(source, v, expected) {
  expect(await asHtml(source, { v })).toBe(source.replace("{{v}}", () => expected));
}

describe("a style takes", () => {
  test.each([
    ["colour functions", "hsl(0 0% 0%) hsla(0) lab(0) oklch(0) color(srgb 0 0 0)"],
    ["gradients", "repeating-radial-gradient(red) -webkit-linear-gradient(red)"],
    ["transforms", "translateX(1px) scale3d(1, 1, 1)"],
    ["a name in double quotes", '"Noto Sans 2", serif'],
    ["a name in another script", "'メイリオ', メイリオ"],
    ["10,000 characters", "a".repeat(10_000)],
  ])("%s", async (_, v) => {
    const source = "<style>p{color:{{v}} }</style>";
    await expectWritten(source, v, v);
  });
});

describe("a style refuses", () => {
  test.each([
    ["10,001 characters", "a".repeat(10_001)],
    ["a bracket that closes before one opens", ")rgb(1"],
    ["a comment in a function", "calc(1 /* 2)"],
    ["the end of a comment in a function", "calc(1 */ 2)"],
    ["a semicolon in a function", "calc(1;2)"],
    ["a semicolon in double quotes", '";"'],
    ["a semicolon in single quotes", "';'"],
    ["a double quote that stays open", '"open'],
  ])("%s", async (_, v) => {
    expect(await htmlProblems(STYLE, { v })).toContain("not a plain CSS value");
  });
});

describe("in JSON", () => {
  test.each([
    ["no value is null", "", "null"],
    ["a boolean stays one", false, "false"],
    ["zero stays a number", 0, "0"],
    ["a negative number stays one", -120.25, "-120.25"],
    ["an exponent may have a sign", "1e+21", "1e+21"],
    ["an exponent needs no sign", "1e21", "1e21"],
    ["digits with a leading zero are a string", "007", '"007"'],
    ["text that ends in a number is a string", "a1", '"a1"'],
  ])("%s", (_, v, expected) => expectWritten(JSON_VALUE, v, expected));

  test("a tab and a line separator are escaped", () =>
    expectWritten(JSON_STRING, "a\t\u2028b", "a\\t\\u2028b"));
});

describe("in a comment", () => {
  test.each([
    ["a dash within a word stays", "<!-- {{v}} -->", "a-b", "a-b"],
    ["a last dash is escaped", "<!-- {{v}} -->", "a-", "a&#45;"],
    ["a last ! stays where no > follows", "<!-- {{v}} a> -->", "a!", "a!"],
    ["a last ! is escaped before >", "<!-- {{v}}> -->", "a--!", "a&#45;-&#33;"],
    ["a last dash is escaped before ->", inOutlook("{{v}}->"), "ab-", "ab&#45;"],
    ["a last letter stays before >", inOutlook("{{v}}>"), "a-b", "a-b"],
    ["a plain name may stand in a tag", inOutlook("<td {{v}}>"), "nowrap", "nowrap"],
  ])("%s", (_, source, v, expected) => expectWritten(source, v, expected));

  test("a last dash is escaped before another value", async () => {
    expect(await asHtml(inOutlook("{{v}}{{w}}>"), { v: "--", w: "" })).toBe(inOutlook("-&#45;>"));
  });
});

describe("outside a comment", () => {
  test.each([
    ["dashes stay before >", "<p>{{v}}></p>", "--", "--"],
    ["a declaration cannot be closed", "<!DOCTYPE {{v}}>", "a>", "a&gt;"],
    ["a tag's name takes several digits", "<h{{v}}>", "12", "12"],
    ["a delay takes a fraction", '<meta content="{{v}};url=/a">', "1.5", "1.5"],
  ])("%s", (_, source, v, expected) => expectWritten(source, v, expected));
});

describe("in a URL", () => {
  const long = `https://example.com/${"a".repeat(65_515)}`;
  test.each([
    ["blanks around it are dropped", link("{{v}}"), " https://example.com ", "https://example.com"],
    ["a lone % is encoded", link("/a/{{v}}"), "5%4x%4f", "5%254x%4f"],
    ["a script's scheme may stand later", link("{{v}}"), "/a/javascript:x", "/a/javascript:x"],
    ["a JPEG may be inline", link("{{v}}"), "data:image/jpg,AA", "data:image/jpg,AA"],
    ["a blank before a later URL is encoded", link("{{v}}"), "a https://b", "a%20https://b"],
    ["an escape far into it stays whole", link("{{v}}"), `${long}%41%42`, `${long}%41%42`],
    ["an emoji far into it stays whole", link("{{v}}"), `${long}😀`, `${long}%F0%9F%98%80`],
    ["a srcset's query is encoded", '<img srcset="a.png?w={{v}} 2x">', "1&b", "1%26b"],
    ["a srcset's size may have its unit", '<img srcset="a.png {{v}}">', "1.5x", "1.5x"],
    ["a srcset's list may end in a comma", '<img srcset="{{v}} , b.png">', "a.png 1x", "a.png 1x"],
  ])("%s", (_, source, v, expected) => expectWritten(source, v, expected));
});

describe("a helper's output in a query", () => {
  test.each([
    ["is encoded if it has no escape", "?{{raw v}}", "a=1", "?a%3D1"],
    ["is encoded if it has an &", "?q={{raw v}}", "%41&b", "?q=%2541%26b"],
    ["is encoded if it has a lone %", "?q={{raw v}}", "%41%4", "?q=%2541%254"],
  ])("%s", async (_, url, v, expected) => {
    const message = note().helpers({ raw: (value) => value });
    expect(await asHtml(link(url), { v }, message)).toBe(link(expected));
  });
});

describe("no warning about encoding comes for", () => {
  test.each([
    ["a plain key", link("https://example.com/?{{v}}"), "a"],
    ["a % with one digit", link("https://example.com/?q={{v}}"), "5%4"],
    ["an escape in a path", link("https://example.com/{{v}}"), "a%20b"],
  ])("%s", async (_, source, v) => {
    expect(await warningCodes(note().htmlTemplate(source), { v })).not.toContain("encoded-value");
  });
});

describe("a value cannot change the host", () => {
  test.each([
    ["after a blank", " https://example.com{{v}}", ".example.org"],
    ["of a scheme with a digit", "s3://example.com{{v}}", ".example.org"],
    ["with letters after a port", "https://example.com:{{v}}", "80a"],
    ["before a file's name", "https://example.com{{v}}.min.js", ".example.org"],
    ["before an @ in a file's name", "https://example.com{{v}}@2x.png", ".example.org"],
    ["as a login after a name", "https://shop{{v}}@localhost", "/"],
    ["before a last label and a path", "https://{{v}}.test/", "example.org/"],
    ["before a domain with no path", "https://{{v}}.example.com", "example.org/"],
    ["with a query before a domain", "{{v}}.example.com/", "example.org?"],
    ["of a name with a dash", "https://my-shop.example.com{{v}}", ".example.org"],
  ])("%s", async (_, url, v) => {
    expect(await htmlProblems(link(url), { v })).toContain("another host");
  });
});

describe("a value leaves the host alone", () => {
  test.each([
    ["as the host with its login", "https://{{v}}/", "sam@example.com"],
    ["as the path after an empty port", "https://example.com:{{v}}", "/a"],
    ["as the end of a name that holds localhost", "https://mylocalhost{{v}}/", ".test"],
    ["as the end of a name that begins with localhost", "https://localhost2{{v}}/", ".test"],
    ["as the host and path before a name", "https://{{v}}-logo", "example.com/a"],
    ["as a scheme with its colon", "{{v}}//example.com", "https:"],
    ["as a tracker before a URL", "{{v}}https://example.com/", "https://example.org/?to="],
    ["as a scheme with a digit", "{{v}}://example.com", "s3"],
    ["as a scheme and label before a domain", "{{v}}.example.com/", "https://shop"],
    ["as a URL before one extension", "{{v}}.d/", "https://example.com/a"],
    ["as a URL before a path with dots", "{{v}}/a.tar.gz/", "https://example.com/a"],
    [
      "as a URL before another in its query",
      "{{v}}?to=https://example.org",
      "https://example.com/a",
    ],
    ["in a URL within the query", "?to=https://example.com{{v}}", ".a"],
  ])("%s", (_, url, v) => expectWritten(link(url), v, v));
});
