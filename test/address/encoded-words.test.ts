import fc from "fast-check";
import { Address } from "postwright";
import { A, B, judge, note, warningCodes } from "../support/judges";
import { check, lineOfText } from "../support/properties";

const WORD = "=?UTF-8?B?R3LDvMOfZQ==?=";

test.each([
  [WORD, "Grüße"],
  [`Viele ${WORD}`, "Viele Grüße"],
  [`${WORD}\r\n ${WORD}`, "GrüßeGrüße"],
  ["=?iso-8859-1?q?Dr._Zo=EB?=", "Dr. Zoë"],
  ["=?utf-8?q?boss=40example.org=2C_=3Cx=3E?=", "boss@example.org, <x>"],
  ["=?utf-8?q?Ann=0D=0ABcc=3A_x?=", "Ann Bcc: x"],
  [`"${WORD}"`, WORD],
])("the name %j in a mailbox string or a list is %j", async (written, name) => {
  const mailbox = `${written} <${A}>`;
  expect(Address.parseList(`${mailbox}, ${B}`)).toEqual([
    { name, address: A },
    { name: "", address: B },
  ]);
  expect(Address.parse(mailbox)).toEqual({ name, address: A });
  expect((await note().to(mailbox).compose()).envelope.to).toEqual([A]);
});

test("the reader sees the decoded name, and there is no warning", async () => {
  const message = note().from(`${WORD} <${A}>`);
  expect((await judge(message)).from.value).toEqual([{ name: "Grüße", address: A }]);
  expect(await warningCodes(message)).toEqual([]);
});

test("any name stays text, and reads back from the address as a string", () => {
  const names = fc.array(fc.oneof(lineOfText, fc.constant(WORD)), { maxLength: 3 });
  check(
    fc.property(names, (parts) => {
      const address = new Address(A, parts.join(""));
      expect(address.name).toBe(parts.join("").trim());
      expect(Address.parse(String(address))).toEqual(address);
    }),
  );
});

test.each([
  ["subject", note().subject(`${WORD} ${WORD}`)],
  ["From", note().from({ name: WORD, address: A })],
  ["Reply-To", note().replyTo(() => ({ name: WORD, address: A }))],
])("a %s that is wholly encoded words gets a warning", async (_, message) => {
  expect(await warningCodes(message)).toEqual(["encoded-twice"]);
});

test("a subject that only mentions an encoded word gets no warning", async () => {
  expect(await warningCodes(note().subject(`${WORD} shows in my inbox`))).toEqual([]);
});
