import { parseBounce } from "postwright/read";
import { lines } from "../../support/raw-mail";

const SAM = "sam@example.org";
const json = (notice) =>
  JSON.stringify({ ...notice, mail: { commonHeaders: { messageId: "<m1@example.com>" } } });
const mailWith = (body, from = "no-reply@sns.amazonaws.com") =>
  lines(`From: ${from}`, "Subject: AWS Notification Message", "", body, "", "--", "Unsubscribe");
const bounce = (bounceType, status = "5.1.1", diagnosticCode = "550 User unknown") => ({
  notificationType: "Bounce",
  bounce: {
    bounceType,
    bouncedRecipients: [{ emailAddress: "Sam@example.org", status, diagnosticCode }],
  },
});
const DEAD = json(bounce("Permanent"));

test.each([
  ["bare", DEAD],
  ["inside the JSON of SNS", JSON.stringify({ Type: "Notification", Message: DEAD })],
  ["with a line that Sendmail broke", DEAD.replace("bouncedRec", "bounced!\r\n Rec")],
  ["as an event", DEAD.replace("notificationType", "eventType")],
])("a permanent bounce is read %s", async (_, body) => {
  expect(await parseBounce(mailWith(body))).toEqual({
    kind: "bounce",
    originalMessageId: "<m1@example.com>",
    recipients: [
      {
        address: SAM,
        status: "5.1.1",
        response: "550 User unknown",
        reason: "unknown-mailbox",
        suppress: true,
      },
    ],
  });
});

test.each([
  ["Transient", "5.1.1", "550 User unknown", "unknown-mailbox"],
  ["Undetermined", "5.1.1", "550 User unknown", "unknown-mailbox"],
  ["Permanent", "5.7.1", "550 Blocked as spam", "blocked"],
  ["Permanent", "4.1.1", "User unknown", "unknown-mailbox"],
])("a %s bounce with %s and %j does not suppress", async (type, status, reply, reason) => {
  const { recipients } = await parseBounce(mailWith(json(bounce(type, status, reply))));
  expect(recipients).toMatchObject([{ address: SAM, reason, suppress: false }]);
});

test.each([
  ["abuse", "complaint", true],
  [undefined, "complaint", true],
  ["not-spam", "delivered", false],
  ["auth-failure", "delivered", false],
])("feedback of the type %s is %s, and sets suppress to %s", async (type, kind, suppress) => {
  const complaint = { complaintFeedbackType: type, complainedRecipients: [{ emailAddress: SAM }] };
  const notice = json({ notificationType: "Complaint", complaint });
  expect(await parseBounce(mailWith(notice))).toMatchObject({
    kind,
    recipients: [{ address: SAM, suppress }],
  });
});

test("a delivery suppresses nobody", async () => {
  const delivery = { recipients: [SAM], smtpResponse: "250 OK" };
  const notice = json({ notificationType: "Delivery", delivery });
  expect(await parseBounce(mailWith(notice))).toMatchObject({
    kind: "delivered",
    recipients: [{ address: SAM, response: "250 OK", suppress: false }],
  });
});

test.each([
  ["a notice from a person", mailWith(DEAD, "lee@example.org")],
  [
    "a notice from a domain that only ends like that of SNS",
    mailWith(DEAD, "a@notsns.amazonaws.com"),
  ],
  ["JSON that is cut off", mailWith(DEAD.slice(0, -1))],
  ["another type of notice", mailWith(json({ notificationType: "Received" }))],
])("%s is no report", async (_, raw) => {
  expect(await parseBounce(raw)).toBeUndefined();
});

test.each([
  ["an entry with no address is left out", [{}, null, { emailAddress: SAM }], [SAM]],
  ["an address that is no text is left out", [{ emailAddress: 5 }], []],
  ["recipients that are no list are none", SAM, []],
])("%s", async (_, bouncedRecipients, addresses) => {
  const notice = json({ notificationType: "Bounce", bounce: { bouncedRecipients } });
  const { recipients } = await parseBounce(mailWith(notice));
  expect(recipients.map(({ address }) => address)).toEqual(addresses);
});

test("what a notice does not say is not made up", async () => {
  const notice = { notificationType: "Bounce", bounce: { bouncedRecipients: [SAM] } };
  expect(await parseBounce(mailWith(JSON.stringify(notice)))).toEqual({
    kind: "bounce",
    recipients: [{ address: SAM, response: "", reason: "other", suppress: false }],
  });
});

test("a complaint with no type is about abuse", async () => {
  const notice = json({
    notificationType: "Complaint",
    complaint: { complainedRecipients: [SAM] },
  });
  expect((await parseBounce(mailWith(notice))).recipients).toMatchObject([{ response: "abuse" }]);
});

test("blanks may stand before a notice", async () => {
  expect(await parseBounce(mailWith(`  ${DEAD}`))).toMatchObject({ kind: "bounce" });
});
