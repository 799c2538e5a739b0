import { Address } from "postwright";

const ANN = "ann@example.com";

test.each([
  `${ANN}\r`,
  `\n${ANN}\r\n`,
  `\u200b${ANN}\u200e`,
  `\u202a${ANN}\u202c`,
  `mailto:${ANN}`,
  `${ANN} (Ann)`,
  "ａｎｎ＠example．com",
  `Ann <mailto:${ANN}>`,
])("%j is taken as the address in it", (text) => expect(Address.parse(text).address).toBe(ANN));

test.each([
  [`${ANN}”`, "U+201D"],
  ["ann@my–shop.example.com", "U+2013"],
  ["o’neil@example.com", "U+2019"],
  ["ann@exam\u00adple.com", "U+00AD"],
  ["ann@myーshop.example.com", "U+30FC"],
  [`${ANN}です`, "U+3067"],
  [`${ANN}º`, "U+00BA"],
  ["ANN@MAİL.EXAMPLE.COM", "U+0130"],
  ["ann@ex\u0430mple.com", "U+0430"],
  ["oʼneil@example.com", "U+02BC"],
  ["ﬁona@example.com", "U+FB01"],
  [`${ANN}.`, "ends in a dot"],
  [`'${ANN}'`, `holds "'"`],
  ["ann\n@example.com", "line break"],
  [`mailto:${ANN}?subject=a`, "mailto:"],
])("%j is refused for %s", (text, cause) => expect(() => Address.parse(text)).toThrow(cause));

test("a list may have one on each line, and a local part may be long", () => {
  const long = `${"a".repeat(100)}@example.com`;
  expect(
    Address.parseList(`${ANN}\r\nBo <bo@example.com>\n  ${long}\n\n`).map(({ address }) => address),
  ).toEqual([ANN, "bo@example.com", long]);
  for (const text of [
    `bo＠example.com\n  Ann <${ANN}>`,
    `oops\n${ANN}`,
    `${ANN}\nBcc: bo@example.com`,
  ])
    expect(() => Address.parseList(text)).toThrow("not an address");
});

test.each([
  "ann@пример.example",
  "ann@JPコーヒー.example",
  "ann@example.テスト",
  "ann@bücher.example",
  "марʼяна@сімʼя.example",
  "ann@hawaiʻi.example",
])("%s is an international address, and no typo", (text) =>
  expect(Address.parse(text).address).toContain("xn--"),
);

test.each([";", "\n"])(
  "a list parted by %j may have commas in its names, as Outlook writes it",
  (mark) => {
    expect(Address.parseList(`Roe, Ann <${ANN}>${mark} Doe, Bo <bo@example.com>`)).toEqual([
      { name: "Roe, Ann", address: ANN },
      { name: "Doe, Bo", address: "bo@example.com" },
    ]);
  },
);

test.each([
  "ann@example\n.com",
  "ann@\nexample.com",
  `Ann\n<${ANN}>`,
  `Ann\r\n Roe <${ANN}>`,
  "ann@example .\r\n com",
  `${ANN}\r\n <${ANN}>`,
])("the line break in %j is inside one mailbox", (text) => {
  expect(Address.parseList(text).map(({ address }) => address)).toEqual([ANN]);
});

test.each([
  `${ANN}\n<bo@example.com>`,
  `<${ANN}>\r\n <bo@example.com>`,
  `${ANN}\nmailto:bo@example.com`,
  `${ANN},\nTeam: bo@example.com;`,
])("the line break in %j is between two mailboxes", (text) => {
  expect(Address.parseList(text).map(({ address }) => address)).toEqual([ANN, "bo@example.com"]);
});
