import { Address, MessageError } from "postwright";

const ANN = "ann@example.com";
const BO = "bo@example.com";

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

test.each([
  ["nothing", "", []],
  ["a group at the start", `Team: ${ANN};`, [ANN]],
  ["a group after a semicolon", `${ANN}; Team: ${BO};`, [ANN, BO]],
  ["a group after an empty line", `\nTeam: ${ANN};`, [ANN]],
  ["a comma at the start of a line", `${ANN}\n, Team: ${BO};`, [ANN, BO]],
  ["a line break before the at sign", "ann\n@example.com", [ANN]],
  ["a line break inside angle brackets", `Ann <\n${ANN}\n>`, [ANN]],
  ["a line break inside a comment", `Ann (at\nwork)Roe <${ANN}>`, [ANN]],
  ["a bare CR between addresses", `${ANN}\r${BO}`, [ANN, BO]],
  ["a line that is indented with a tab", `Ann\n\tRoe <${ANN}>`, [ANN]],
  ["a line that begins with a quoted name", `${ANN}\n"Roe, Bo." <${BO}>`, [ANN, BO]],
  ["blanks around the at sign and the dots", "ann @ example . com", [ANN]],
  ["blanks inside angle brackets", `Ann < ${ANN} >`, [ANN]],
  ["a nested comment", `${ANN} (a (b) c), ${BO}`, [ANN, BO]],
  ["a route of two hosts", `<@a.example,@b.example:${ANN}>`, [ANN]],
  ["an address literal", "ann@[IPv6:2001:db8::1]", ["ann@[IPv6:2001:db8::1]"]],
  ["a quoted local part", '"ann roe"@example.com', ['"ann roe"@example.com']],
])("a list with %s gives its addresses", (_, text, addresses) => {
  expect(Address.parseList(text).map(({ address }) => address)).toEqual(addresses);
});

test.each([
  ["no name", ANN, ""],
  ["blanks before it", `  Ann  Roe <${ANN}>`, "Ann Roe"],
  ["a comment between words", `Ann(x)Roe <${ANN}>`, "Ann Roe"],
  ["escapes", `"Ann \\"A\\" \\\\" <${ANN}>`, 'Ann "A" \\'],
  ["a CRLF fold in quotes", `"Ann\r\n Roe" <${ANN}>`, "Ann Roe"],
  ["an LF fold in quotes", `"Ann\n Roe" <${ANN}>`, "Ann Roe"],
  ["a line break in quotes", `"Ann\nRoe" <${ANN}>`, "Ann Roe"],
  ["another address in quotes", `"${BO}" <${ANN}>`, BO],
  ["its own address in capitals", ` ANN@example.com <${ANN}>`, "ANN@example.com"],
  ["an at sign after a blank", `Ann @home <${ANN}>`, "Ann @home"],
  ["an at sign before a blank", `Ann@ home <${ANN}>`, "Ann@ home"],
  ["a full-width at sign with no domain", `Ann＠home <${ANN}>`, "Ann＠home"],
  ["a full-width at sign after a blank", `Ann ＠example.com <${ANN}>`, "Ann ＠example.com"],
])("an entry with %s has the right name", (_, text, name) => {
  expect(Address.parseList(text)).toEqual([{ name, address: ANN }]);
});

test.each([
  ["a word after the angle brackets", `Ann <${ANN}> Roe`],
  ["a word before a colon in angle brackets", `Ann <Team:${ANN}>`],
  ["a comma in angle brackets", `<${ANN}, ${BO}>`],
  ["empty angle brackets", "Ann <>"],
  ["a header with no name on a new line", `${ANN}\n: ${BO}`],
  ["a new line after a dot", "ann@example.\ncom"],
  ["a blank after a dot", "ann@example. com"],
  ["a blank inside a word of the domain", "ann@mail .example com"],
  ["a blank between words, after a blank", " ann roe@example.com"],
  ["a blank before a quoted dot", 'ann "."@example.com'],
  ["an open quote at the end", `${ANN}, "`],
  ["a stray square bracket", `${ANN}]`],
  ["a name with a comma and only one entry", `Roe, Ann <${ANN}>;`],
  ["names with commas and one bad entry", `Roe, Ann <${ANN}>; oops`],
])("a list with %s is refused", (_, text) => {
  expect(() => Address.parseList(text)).toThrow(MessageError);
});

test.each([
  ["a semicolon at the end", `Roe, Ann <${ANN}>; Doe, Bo <${BO}>;`, "Roe, Ann"],
  ["blank lines", `Roe, Ann <${ANN}>\r\n \r\nDoe, Bo <${BO}>`, "Roe, Ann"],
  ["an initial before the comma", `Roe.A, Ann <${ANN}>; Doe, Bo <${BO}>`, "Roe.A, Ann"],
])("an Outlook list may have %s", (_, text, name) => {
  expect(Address.parseList(text)).toEqual([
    { name, address: ANN },
    { name: "Doe, Bo", address: BO },
  ]);
});

test("a list may have 5,000,000 characters, and no more", () => {
  // The stray bracket ends the reading at once, which keeps the test quick.
  const list = ")".padEnd(5_000_000, "x");
  expect(() => Address.parseList(list)).not.toThrow(/5000000/);
  expect(() => Address.parseList(`${list}x`)).toThrow(/5000000/);
});

test("at most 1,000 problems of a list are collected", () => {
  expect(() => Address.parseList("x,".repeat(1_001))).toThrow(
    expect.objectContaining({ problems: Array(1_000).fill(expect.anything()) }),
  );
});
