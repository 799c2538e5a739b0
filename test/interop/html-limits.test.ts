import { derived } from "../support/html";
import { bodiless, bytesOf, problems } from "../support/judges";

test.each([
  ["10,000 nested spans", "<span>".repeat(10_000), "5,000 elements inside each other"],
  ["a huge text", "a".repeat(20_000_001), "20,000,000 characters"],
  ["600,000 preformatted lines", `<pre>a${"\n".repeat(600_000)}b`, "500,000 lines"],
  ["a huge sheet", `<style>${" ".repeat(2_000_001)}</style>`, "2,000,000 characters of CSS"],
  [
    "a long rule for many elements",
    `<style>p{a:${"b".repeat(100_000)}}</style>${"<p>".repeat(300)}`,
    "once inlined",
  ],
  ["50,000 rules", `<style>${"a{}".repeat(50_000)}</style>`, "20,000,000 steps"],
  ["900,000 selectors", `<style>${"a,".repeat(900_000)}a{margin:0}</style>`, "20,000,000 steps"],
])("HTML with %s is past a limit, and is refused", async (_, html, limit) => {
  expect(await problems(bodiless().html(html).inlineCss())).toContain(limit);
});

test("a flood of line breaks is refused, and is sent where the message has its own text", async () => {
  const message = bodiless().htmlTemplate("<p>{{lines q}}</p>");
  const data = { q: "\n".repeat(300_000) };
  expect(await problems(message, data)).toContain("500,000 elements");
  expect((await bytesOf(message.text("Hi"), data)).length).toBeGreaterThan(1_500_000);
});

test("the indent of deep quotes is capped", async () => {
  const text = await derived("<blockquote>".repeat(1_000) + "a<br>".repeat(3_000));
  expect(text.split("\n")).toEqual(Array(3_000).fill(`${"> ".repeat(8)}a`));
});

test("one wide row is one line", async () => {
  expect(await derived(`<table><tr>${"<td><p>a</p></td>".repeat(20_000)}`)).toBe(
    "a ".repeat(20_000).trim(),
  );
});

test.each(["<!--[if ", "<![if ", "<style "])("%j without end is text in a value", async (piece) => {
  const q = piece.repeat(20_000);
  expect(await derived(`Hi${q}`)).toBe("Hi");
  const mail = await bytesOf(bodiless().htmlTemplate("<p>{{q}}</p>").inlineCss(), { q });
  expect(mail.length).toBeGreaterThan(2 * q.length);
});

test("HTML too deep to derive text from says what to do", async () => {
  expect(await problems(bodiless().html("<font>a".repeat(20_000)))).toContain("add text()");
});
