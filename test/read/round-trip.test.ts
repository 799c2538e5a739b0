import { Readable } from "node:stream";
import fc from "fast-check";
import { ParseError } from "postwright";
import { parseMail, readParts } from "postwright/read";
import { bytesOf, note, PDF, PNG } from "../support/judges";
import { bytes, check, inChunks, text, trimmedLine, withLf } from "../support/properties";

test("whatever is composed reads back unchanged, at any chunk size", async () => {
  const parts = fc.record({
    subject: trimmedLine,
    name: trimmedLine,
    filename: trimmedLine.map((name) => name.normalize()),
    body: text,
    markup: text,
    content: bytes,
    encoding: fc.constantFrom("base64", "quoted-printable"),
  });
  await check(
    fc.asyncProperty(
      parts,
      fc.integer({ min: 1, max: 300 }),
      async ({ subject, name, filename, body, markup, content, encoding }, size) => {
        const to = [
          { name, address: '"s, m"@example.com' },
          { name: "", address: "zoë@example.com" },
        ];
        const raw = await bytesOf(
          note()
            .subject(subject)
            .to(to)
            .text(body)
            .html(markup)
            .attach({ filename, content, encoding, contentType: "text/plain" }),
        );
        expect(await parseMail(Readable.from(inChunks(raw, size)), { strict: true })).toMatchObject(
          {
            subject,
            to,
            text: withLf(body),
            html: withLf(markup),
            attachments: [{ filename, content }],
          },
        );
      },
    ),
    300,
  );
});

test("any truncation or corruption ends in a result or a ParseError", async () => {
  const whole = await bytesOf(
    note()
      .subject("Größe")
      .html('<img src="cid:a">', { content: PNG, cid: "a" })
      .attach({ content: PDF, filename: "報告.pdf" }),
  );
  const harm = fc.tuple(
    fc.nat(whole.length),
    fc.nat(40),
    fc.oneof(
      bytes,
      fc.constantFrom("\r\n\r\n", "--", "=?", '"', "(", "*=").map((piece) => Buffer.from(piece)),
    ),
  );
  await check(
    fc.asyncProperty(
      fc.array(harm, { maxLength: 4 }),
      fc.nat(whole.length * 2),
      fc.boolean(),
      async (harms, length, strict) => {
        const raw = harms
          .reduce(
            (now, [at, cut, put]) =>
              Buffer.concat([now.subarray(0, at), put, now.subarray(at + cut)]),
            whole,
          )
          .subarray(0, length);
        const walk = async () => {
          for await (const part of readParts(raw, { strict })) await part.body.toArray();
        };
        for (const result of await Promise.allSettled([parseMail(raw, { strict }), walk()])) {
          expect(
            result.status === "fulfilled" ||
              (strict && result.reason instanceof ParseError) ||
              result.reason,
          ).toBe(true);
        }
      },
    ),
    500,
  );
});
