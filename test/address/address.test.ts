import { Address, MessageError } from "postwright";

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
