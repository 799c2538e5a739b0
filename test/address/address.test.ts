import { Address, MessageError } from "postwright";

const ANN = "ann@example.com";

test.each([
  "sam@example.com",
  "  sam@example.com\t",
  "a.b+c@mail.example.org",
  "!#$%&'*+/=?^_`{|}~-@example.com",
  '"sam roe"@example.com',
  '"a@b,c"@example.com',
  "root@localhost",
  "sam@[192.0.2.1]",
  "sam@[IPv6:2001:db8::1]",
  "zoë@bücher.example",
  `${"a".repeat(64)}@example.com`,
  "Sam <sam@example.com>",
])("%j is valid", (text) => {
  expect(Address.isValid(text)).toBe(true);
});

test.each([
  "",
  "sam",
  "sam@",
  "@example.com",
  "sam@example",
  "sam@example.com.",
  "sam@-example.com",
  "sam@example .com",
  "sam@exa_mple.com",
  "sam@192.0.2.1",
  "sam@[300.0.0.1]",
  "sam@bücher.example/path",
  ".sam@example.com",
  "s..am@example.com",
  "sam roe@example.com",
  "sam\u200b@example.com",
  "sam\ud83d@example.com",
  "Sam <sam@example.com\r\n>",
  "sam@example.com,",
  "Sam <sam@example.com",
  "Sam <sam@example.com> extra",
  "a@example.com b@example.com",
  "a@example.com Sam <b@example.com>",
  `${"a".repeat(250)}@example.com`,
  `a@${"b".repeat(64)}.example`,
  undefined,
  7,
])("%j is not valid", (text) => {
  expect(Address.isValid(text)).toBe(false);
  expect(() => Address.parse(text)).toThrow(MessageError);
});

test.each([
  ["Sam Roe <sam@example.com>", "Sam Roe"],
  ["Roe, Sam <sam@example.com>", "Roe, Sam"],
  ['"Roe, \\"S\\" <x>" <sam@example.com>', 'Roe, "S" <x>'],
  ["Shop: News (EU)<sam@example.com>", "Shop: News (EU)"],
  ["sam@example.com <sam@example.com>", "sam@example.com"],
  ["Sam <sam@example.com> (work)", "Sam"],
  ["<sam@example.com>", ""],
])("%s is one mailbox, and toString reads back", (text, name) => {
  const parsed = Address.parse(text);
  expect(parsed).toMatchObject({ name, address: "sam@example.com", domain: "example.com" });
  expect(Address.parse(String(parsed))).toEqual(parsed);
});

test.each([
  "a@example.com, b@example.org",
  "a@example.com; b@example.org",
  "a@example.com, B <b@example.org>",
  "A <a@example.com>, B <b@example.org>",
])("the list %j points to parseList", (text) => {
  expect(() => Address.parse(text)).toThrow(/Address\.parseList/);
});

test("an international domain becomes A-labels", () => {
  expect(new Address("sam@Bücher.example").address).toBe("sam@xn--bcher-kva.example");
});

test("an address cannot be changed", () => {
  expect(() => Object.assign(new Address("sam@example.com"), { address: "x" })).toThrow();
});

test("parseList reads groups, comments, folds and obsolete forms", () => {
  const list =
    'Team (all \\) of us):"Roe, Sam" <sam@example.com>,\r\n kim(home)@example . org;, , Dr. Lee <@relay.example:lee@example.net>, Nobody:;';
  expect(Address.parseList(list).map(String)).toEqual([
    '"Roe, Sam" <sam@example.com>',
    "kim@example.org",
    '"Dr. Lee" <lee@example.net>',
  ]);
});

test("parseList drops nothing in silence, and makes nothing up", () => {
  expect(() => Address.parseList("a@example.com. Thanks, Dr. sam@example.com")).toThrow(
    "2 problems",
  );
  expect(() => Address.parseList("a@example.com, oops, b@")).toThrow(
    /2 problems[^]*"oops"[^]*"b@"/,
  );
  expect(() => Address.parseList("a@example.com b@example.com")).toThrow(MessageError);
  expect(() => Address.parseList('"Sam <a@example.com>, b@example.com')).toThrow(/no partner/);
});

test.each([
  "a@example.com (work, b@example.com",
  "a@example.com (a (b), b@example.com",
  "a@example.com (work\\), b@example.com",
  "a@example.com), b@example.com",
  "A <a@example.com, b@example.com",
  "A <<a@example.com>, b@example.com",
  "A a@example.com>, b@example.com",
])("the unbalanced list %j is refused, so that no recipient vanishes", (text) => {
  expect(() => Address.parseList(text)).toThrow(/no partner/);
});

test.each([
  "a@example.com: b@example.com",
  "a@example.com <b@example.com>",
  "a＠example.com <b@example.com>",
  "ann.example.com, Bo <b@example.com>; Roe, Cy <c@example.com>",
])("in the list %j, the first address is not taken for a name", (text) => {
  expect(() => Address.parseList(text)).toThrow("not an address");
});

test("the limit of 254 counts bytes, with the domain in A-labels", () => {
  const isValid = (local, domain = "example.com") => Address.isValid(`${local}@${domain}`);
  expect([isValid("a".repeat(242)), isValid("a".repeat(243))]).toEqual([true, false]);
  expect([isValid("ü".repeat(121)), isValid(`a${"ü".repeat(121)}`)]).toEqual([true, false]);
  // "bücher.example" has 15 bytes, and "xn--bcher-kva.example" has 21.
  expect(isValid("a".repeat(232), "bücher.example")).toBe(true);
  expect(isValid("a".repeat(233), "bücher.example")).toBe(false);
});

test.each([
  '"a>b"@example.com',
  '"a\tb"@example.com',
  '"a"b"@example.com',
  "sam.@example.com",
  "sam@example-.com",
  "sam@localhost2",
  "sam@[192.0.2.1",
  "sam@[2001:db8::1]",
  "sam@[IPv6:192.0.2.1]",
  "sam@[IPv6:fe80::1%eth0]",
  "sam@bücher%2eexample",
])("the near miss %j is not valid", (text) => {
  expect(() => new Address(text)).toThrow("not an address");
});

test.each([
  ["a comment as the name", `${ANN} (Ann Roe)`, "Ann Roe"],
  ["a comment with no blank before it", `${ANN}(Ann)`, "Ann"],
  ["two blanks before a comment", `${ANN}  (Ann)`, "Ann"],
  ["a comment right after the brackets", `Ann <${ANN}>(at work)`, "Ann"],
  ["a quoted name with a comma", `"Roe, Ann" <${ANN}>`, "Roe, Ann"],
  ["a quoted name with escapes", `"Ann \\"A\\"" <${ANN}>`, 'Ann "A"'],
  ["a quoted address as the name", `"bo@example.com" <${ANN}>`, "bo@example.com"],
  ["a name that ends in quotes", `Ann "A" <${ANN}>`, 'Ann "A"'],
  ["a name that begins in quotes", `"A" Roe <${ANN}>`, '"A" Roe'],
  ["a name with a comma and a spaced at sign", `Roe, Ann @ home <${ANN}>`, "Roe, Ann @ home"],
])("a mailbox with %s has the right name", (_, text, name) => {
  expect(Address.parse(text)).toEqual({ name, address: ANN });
});

test.each([
  ["a word before the address and its comment", `Dear ${ANN} (Ann)`],
  ["a word after the comment", `${ANN} (Ann) Roe`],
  ["another address in the comment", `${ANN} (bo@example.com)`],
  ["a comma after the brackets", `Ann <${ANN}>,`],
  ["a comma after the comment", `Ann <${ANN}> (work),`],
  ["a stray bracket before the name", `> Ann <${ANN}>`],
  ["a word before a quoted local part", 'x"ann"@example.com'],
  ["a word after a quoted local part", '"ann"x@example.com'],
  ["an escaped bracket in a quoted local part", '"a\\>b"@example.com'],
  ["a literal with no opening bracket", "ann@1192.0.2.1]"],
  ["a literal with no closing bracket", "ann@[192.0.2.11"],
  ["a word before the IPv6 tag", "ann@[xIPv6:2001:db8::1]"],
  ["a domain that ends in localhost", "ann@mylocalhost"],
])("a mailbox with %s is refused", (_, text) => {
  expect(() => Address.parse(text)).toThrow(MessageError);
});

test.each([
  ["an escaped quote", '"a\\"b"@example.com'],
  ["several dots in a Unicode local part", "zoë.ann.roe@example.com"],
  ["mailto: inside quotes", '"mailto:ann"@example.com'],
  ["capitals in a domain with a digit at its end", "ann@EXAMPLE.X1"],
])("an address with %s is kept as it is", (_, address) => {
  expect(new Address(address).address).toBe(address);
});

test.each([
  ["nothing", "", /it is empty/],
  ["no at sign", "ann", /no "@"/],
  ["no local part", "@example.com", /before "@"/],
  ["a bracket", `<${ANN}`, /"<"/],
  ["a comma at the end", `${ANN},`, /comma/],
  ["a comma in the local part", "a,b@example.com", /before "@"/],
  ["an underscore in the domain", "ann@my_shop.example", /after "@".*"_"/],
  ["a domain of one label", "ann@example", /with a dot/],
  ["a bad literal", "ann@[192.0.2.300]", /with a dot/],
  ["255 bytes", `${"a".repeat(243)}@example.com`, /254 bytes/],
  ["thousands of bytes", "a".repeat(2_000), /254 bytes/],
])("the error for an address with %s names the cause", (_, text, cause) => {
  expect(() => new Address(text)).toThrow(cause);
});

test.each([
  ["an address that is a number", () => new Address(7), /\b7\b/],
  ["a mailbox that is a number", () => Address.parse(7), /\b7\b/],
  ["a list that is a number", () => Address.parseList(7), /\b7\b/],
  ["a name that is a number", () => new Address(ANN, 7), /name.*\b7\b/],
  ["a name that is too long", () => new Address(ANN, "a".repeat(100_001)), /100000/],
  ["a bad address", () => new Address("oops"), /"oops"/],
  ["a bad entry in a list", () => Address.parseList(`${ANN}, oops`), /"oops"/],
  ["an unbalanced list", () => Address.parseList("(oops"), /oops/],
  ["a list for a mailbox", () => Address.parse(`${ANN}, bo@example.com`), /bo@example.com/],
])("%s is a problem of the field address, which shows it", (_, read, shown) => {
  expect(read).toThrow(
    expect.objectContaining({
      problems: [{ field: "address", message: expect.stringMatching(shown) }],
    }),
  );
});

test.each([
  ["no name", null, ANN],
  ["a plain name", "Ann Roe", `Ann Roe <${ANN}>`],
  ["two blanks in the name", "Ann  Roe", `"Ann  Roe" <${ANN}>`],
  ["the longest name", "a".repeat(100_000), `${"a".repeat(100_000)} <${ANN}>`],
])("a mailbox with %s is written so that it reads back", (_, name, text) => {
  const address = new Address(ANN, name);
  expect(String(address)).toBe(text);
  expect(Address.parse(text)).toEqual(address);
});

test.each([
  [
    "a mailto: link",
    () => new Address("mailto:sam@example.com?subject=Hi"),
    "it is a mailto: link",
  ],
  ["a zone in an IPv6 literal", () => new Address("sam@[IPv6:fe80::1%eth0]"), 'after "@"'],
  ["text before IPv6:", () => new Address("sam@[x IPv6:::1]"), 'after "@"'],
  ["text after the angle brackets", () => Address.parseList("Sam <sam@example.com> Roe"), "Roe"],
  ["two addresses with no comma", () => Address.parseList(`${ANN} <b@example.com>`), ANN],
  ["a line break between two names", () => Address.parseList(`Sam\nAnn <${ANN}>`), '"Sam"'],
])("%s is refused, and named in the error", (_, read, words) => {
  expect(read).toThrow(words);
});

test("a list may have a mailto: before the address on each line", () => {
  expect(Address.parseList(`mailto:${ANN}\nmailto:bo@example.com`).map(String)).toEqual([
    ANN,
    "bo@example.com",
  ]);
});

test("a fold after an address ends it, unless angle brackets follow", () => {
  expect(Address.parseList(`${ANN}\r\n bo@example.com`).map(String)).toEqual([
    ANN,
    "bo@example.com",
  ]);
});
