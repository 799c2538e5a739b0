import { Readable } from "node:stream";
import { text as readText } from "node:stream/consumers";
import fc from "fast-check";
import { decodeWords as judgeWords } from "postal-mime";
import {
  createBase64Encoder,
  createQuotedPrintableEncoder,
  decodeWords,
  encodeBase64,
  encodeQuotedPrintable,
  encodeWords,
  toAscii,
} from "postwright/mime";
import { bytes, check, inChunks, lineOfText, text } from "../support/properties";

const unquote = (encoded) =>
  Buffer.from(
    encoded
      .replaceAll("=\r\n", "")
      .replace(/=(..)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
    "latin1",
  );

test.each([0, 1, 56, 57, 58, 114, 58_368, 200_000])(
  "base64 of %i bytes comes in lines of 76",
  (size) => {
    const input = Buffer.alloc(size, "\x00\xfe\x7f-x", "latin1");
    expect(encodeBase64(input)).toBe(input.toString("base64").replace(/.{76}(?=.)/g, "$&\r\n"));
  },
);

test("quoted-printable loses no byte, and its lines are short with no blank at the end", () => {
  check(
    fc.property(bytes, (input) => {
      const encoded = encodeQuotedPrintable(input);
      expect(unquote(encoded)).toEqual(input);
      for (const line of encoded.split("\r\n")) expect(line).toMatch(/^(?:[\t -~]{0,75}[!-~])?$/);
    }),
    500,
  );
});

test("quoted-printable keeps a character on one line, and gives text CRLF", () => {
  check(
    fc.property(text, (input) => {
      const lines = encodeQuotedPrintable(input).split(/(?<=\r\n)/);
      expect(lines.map((line) => unquote(line).toString()).join("")).toBe(
        input.replace(/\r\n?|\n/g, "\r\n"),
      );
    }),
  );
});

test.each([
  ["base64", encodeBase64, createBase64Encoder],
  ["quoted-printable", encodeQuotedPrintable, createQuotedPrintableEncoder],
])("the %s stream gives the same bytes wherever chunks split", async (_, whole, create) => {
  await check(
    fc.asyncProperty(bytes, fc.integer({ min: 1, max: 80 }), async (input, size) => {
      expect(await readText(Readable.from(inChunks(input, size)).pipe(create()))).toBe(
        whole(input),
      );
    }),
  );
});

test("encoded words fit their lines, decode one by one, and read back", () => {
  check(
    fc.property(lineOfText, fc.constantFrom("B", "Q"), fc.nat(90), (input, encoding, column) => {
      const encoded = encodeWords(input, { encoding, column });
      const words = encoded.split("\r\n ");
      expect(words[0].length).toBeLessThanOrEqual(Math.max(76 - column, 0));
      for (const word of words)
        expect(word).toMatch(new RegExp(`^(?:=\\?utf-8\\?${encoding}\\?[!->@-~]{1,63}\\?=)?$`));
      expect(words.map(judgeWords).join("")).toBe(input);
      expect(decodeWords(encoded.trimStart())).toBe(input);
    }),
    400,
  );
});

test.each([
  ["=?ks_c_5601-1987?B?x9E=?=", "한"],
  ["=?utf-8?Q?=C3?= =?utf-8?Q?=A9?=", "é"],
  ["=?utf-8?B?YQ==?= =?utf-8?B?Yg==?=", "ab"],
  ["Re: =?ISO-8859-1?q?Gr=F6=DFe?= ok", "Re: Größe ok"],
  ["=?windows-1252?Q?=80?=", "€"],
  ["=?iso-2022-jp?B?GyRCRnxLXBsoQg==?=", "日本"],
  ["=?utf-8*de?Q?a_b?=", "a b"],
  ["1 =? 2", "1 =? 2"],
])("decodeWords reads %s", (input, expected) => {
  expect(decodeWords(input)).toBe(expected);
});

test("toAscii gives the nearest ASCII", () => {
  expect(toAscii("Größe “Łódź” – ﬁn… 報😀")).toBe('Grosse "Lodz" - fin... ??');
});
