import { clientMails, FILE_NAMES, LONG_SUBJECT, SHIPPED } from "../support/client-mails";
import { openInThunderbird } from "../support/thunderbird";

const LAID_OUT = [...SHIPPED, "arabic-welcome", "arabic-receipt"];
let shown;

beforeAll(async () => {
  const mails = await clientMails();
  for (const name of LAID_OUT) {
    mails[`${name}-dark`] = mails[name];
    mails[`${name}-phone`] = mails[name];
  }
  shown = await openInThunderbird("clients", mails);
}, 600_000);

const find = (name, text) => shown[name].texts.find((one) => one.text.startsWith(text));

/** The contrast ratio of WCAG 2. */
function contrast({ color, background }) {
  const [light, dark] = [color, background]
    .map((rgb) => {
      const [r, g, b] = rgb.match(/[\d.]+/g).map((n) => ((n / 255 + 0.055) / 1.055) ** 2.4);
      return 0.2126 * r + 0.7152 * g + 0.0722 * b;
    })
    .sort((a, b) => b - a);
  return (light + 0.05) / (dark + 0.05);
}

test.each(LAID_OUT.flatMap((name) => [name, `${name}-dark`, `${name}-phone`]))(
  "%s shows its logo, fits its pane, and has only readable text",
  (name) => {
    const { loadedImages, files, width, contentWidth, texts } = shown[name];
    expect({ loadedImages, files }).toEqual({ loadedImages: 1, files: [] });
    expect(width <= 360).toBe(name.endsWith("phone"));
    expect(contentWidth).toBe(width);
    expect(texts.length).toBeGreaterThan(5);
    expect(texts.filter((text) => contrast(text) < 4.5)).toEqual([]);
  },
);

test.each([
  ["welcome", "Get started"],
  ["password-reset", "Choose a new password"],
  ["receipt", "View your order"],
])("the button of %s stands out from the card in both themes", (name, label) => {
  for (const theme of [name, `${name}-dark`])
    expect(find(theme, label).background).toBe("rgb(37, 84, 214)");
  const heading = shown[`${name}-dark`].texts[1];
  expect(contrast({ color: "rgb(255, 255, 255)", background: heading.background })).toBeGreaterThan(
    7,
  );
});

test("a heading stands over the amounts, on the side that the language has them", () => {
  expect(find("receipt", "Amount").right).toBeCloseTo(find("receipt", "€").right, 0);
  expect(find("receipt", "Item").left).toBeLessThan(find("receipt", "Amount").left);
  const [item, amount, total] = ["المنتج", "المبلغ", "الإجمالي"].map((text) =>
    find("arabic-receipt", text),
  );
  expect(item.right).toBeCloseTo(total.right, 0);
  expect(amount.right).toBeLessThan(item.left);
  const { texts } = shown["arabic-receipt"];
  expect(texts[texts.indexOf(total) + 1].left).toBeCloseTo(amount.left, 0);
});

test("an Arabic translation runs from right to left, and begins at the right", () => {
  const [heading, sentence] = ["مرحبًا", "تم شحن"].map((text) => find("arabic-welcome", text));
  expect([heading.direction, sentence.direction]).toEqual(["rtl", "rtl"]);
  expect(sentence.right).toBeCloseTo(heading.right, 0);
  expect(sentence.left).toBeGreaterThan(shown["arabic-welcome"].width / 2);
  expect(find("arabic-welcome", "1 Example Street").direction).toBe("ltr");
});

test.each([
  ["request", "Accept"],
  ["publish", "Add"],
])("an invitation by %s shows its body, its logo and %s", (name, button) => {
  expect(shown[name].text).toContain("Your Example Shop account is ready");
  expect(shown[name].text).toContain("Tea tasting");
  expect(shown[name].buttons).toContain(button);
  expect(shown[name]).toMatchObject({ loadedImages: 1, files: ["invite.ics"] });
});

test("an invitation with no HTML shows its text, its link and Accept", () => {
  const { text, links, buttons } = shown["text-request"];
  expect(text).toContain("Come early.\nThe map is at https://example.com/map.");
  expect(links).toContain("https://example.com/map");
  expect(buttons).toContain("Accept");
});

test("a forwarded mail with LF line ends and 8-bit letters is shown, and is not just a file", () => {
  for (const words of ["Please have a look.", "Zoë Roe", "Café", "The crème brûlée arrived"])
    expect(shown.forward.text).toContain(words);
});

test("file names in any script, and a subject with a long word, are shown whole", () => {
  expect(shown.files.files).toEqual(FILE_NAMES);
  expect(shown["long-subject"].subject).toBe(LONG_SUBJECT);
});
