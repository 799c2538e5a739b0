import { parseMail } from "postwright/read";
import { note } from "../support/judges";
import { senderFor } from "../support/servers";
import { protection } from "../support/smime";

const protectedBytes = async (message) =>
  (
    await senderFor({ url: "smtp://127.0.0.1:1" }, { protect: protection() }).compose(message)
  ).toBuffer();
const codesOf = async (raw) => (await parseMail(raw)).warnings.map(({ code }) => code);
const part = (type) => `Content-Type: ${type}\r\nContent-Transfer-Encoding: base64\r\n\r\nMIAG\r\n`;
const besideText = (type) =>
  `Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n\r\nA footer\r\n--b\r\n${part(type)}--b--\r\n`;

test("encrypted mail gives a warning and its envelope, also under strict, since it is not damaged", async () => {
  expect(await parseMail(await protectedBytes(note().encrypt()), { strict: true })).toMatchObject({
    subject: "Hello",
    text: undefined,
    attachments: [{ filename: "smime.p7m" }],
    warnings: [{ code: "smime-envelope" }],
  });
});

test("onWarning hears of the envelope too", async () => {
  const onWarning = jest.fn();
  await parseMail(part("application/pkcs7-mime"), { onWarning });
  expect(onWarning.mock.calls).toMatchObject([[{ code: "smime-envelope" }]]);
});

test("mail with a detached signature is read with no warning", async () => {
  expect(await parseMail(await protectedBytes(note()))).toMatchObject({ text: "Hi", warnings: [] });
});

test.each([
  part("application/x-pkcs7-mime; smime-type=signed-data; name=mail.p7m"),
  part("application/octet-stream; name=smime.p7m"),
  part("application/octet-stream; name=smime.p7z"),
  besideText("application/pkcs7-mime; smime-type=enveloped-data"),
])("any envelope gives the warning (%#)", async (raw) => {
  expect(await codesOf(raw)).toEqual(["smime-envelope"]);
});

test.each([
  part("application/pkcs7-mime; smime-type=certs-only"),
  besideText("application/pkcs7-mime; name=invoice.xml.p7m"),
])("certificates and a signed document give none (%#)", async (raw) => {
  expect(await codesOf(raw)).toEqual([]);
});
