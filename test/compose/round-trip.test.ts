import fc from "fast-check";
import { Message } from "postwright";
import { bytesOf, FROM, mailparser, note, postalMime } from "../support/judges";
import { bytes, check, expectWireSafe, text, trimmedLine, withLf } from "../support/properties";

const hasEncodedWord = (value) => /=\?[^]*\?=/.test(value);

test("any subject and name come back unchanged", async () => {
  await check(
    fc.asyncProperty(trimmedLine, trimmedLine, async (subject, name) => {
      const raw = await bytesOf(note().subject(subject).to({ name, address: "sam@example.com" }));
      expectWireSafe(raw);
      const [first, second] = [await mailparser(raw), await postalMime(raw)];
      expect([first.subject, second.subject]).toEqual([subject, subject]);
      expect(first.to.value).toEqual([{ name, address: "sam@example.com" }]);
      expect(second.to).toEqual([{ name, address: "sam@example.com" }]);
    }),
    400,
  );
});

test("any file name and bytes come back unchanged", async () => {
  await check(
    fc.asyncProperty(
      trimmedLine.map((name) => name.normalize()),
      bytes,
      fc.constantFrom("base64", "quoted-printable"),
      async (filename, content, encoding) => {
        const raw = await bytesOf(
          note().attach({ filename, content, encoding, contentType: "application/octet-stream" }),
        );
        expectWireSafe(raw);
        const [[first], [second]] = [
          (await mailparser(raw)).attachments,
          (await postalMime(raw)).attachments,
        ];
        expect(first.content).toEqual(content);
        expect(Buffer.from(second.content)).toEqual(content);
        expect(first.filename).toBe(filename);
        // postal-mime decodes encoded words inside an RFC 2231 value, which RFC 2047 §5 rules out.
        if (!hasEncodedWord(filename)) expect(second.filename).toBe(filename);
      },
    ),
    300,
  );
});

test("any text comes back unchanged, literal or merged into any template", async () => {
  const fixed = text.map((value) =>
    value.replace(/[{}\\]/g, "").replace(/^/, "x".repeat(value.length % 2 ? 50 : 0)),
  );
  await check(
    fc.asyncProperty(fixed, text, fixed, fc.boolean(), async (before, value, after, literal) => {
      const message = new Message().from(FROM);
      const raw = await bytesOf(
        literal
          ? message.text(before + value + after)
          : message.textTemplate(`${before}{{value}}${after}`),
        { value },
      );
      expectWireSafe(raw);
      expect(String(raw).split("\r\n\r\n").slice(1).join("\r\n")).not.toMatch(/^.{77}|[ \t]\r\n/m);
      const expected = withLf(before + value + after);
      expect((await mailparser(raw)).text ?? "").toBe(expected);
      expect((await postalMime(raw)).text ?? "").toBe(expected);
    }),
    400,
  );
});

test("no input adds a header or a recipient", async () => {
  const attack = fc
    .tuple(
      text,
      fc.constantFrom(
        "\r\nBcc: x@example.org",
        "\nX-Evil: 1\n\n",
        ", x@example.org",
        '" <x@example.org>, "',
      ),
      text,
    )
    .map((pieces) => pieces.join(""));
  await check(
    fc.asyncProperty(attack, async (value) => {
      const mail = await note()
        .subject(value)
        .from({ name: value, address: FROM })
        .to({ name: value, address: "sam@example.com" })
        .attach({ content: "x", filename: value, description: value })
        .compose();
      const raw = await mail.toBuffer();
      const parsed = await postalMime(raw);
      expect(mail.envelope.to).toEqual(["sam@example.com"]);
      expect(parsed.to.map(({ address }) => address)).toEqual(["sam@example.com"]);
      expect(parsed.headers.map(({ key }) => key).join()).toBe(
        "from,to,subject,date,message-id,mime-version,content-type",
      );
      expect(String(raw)).not.toMatch(/^(?:Bcc|X-Evil):/m);
    }),
  );
});
