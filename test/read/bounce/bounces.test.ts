import { parseBounce } from "postwright/read";
import { failure } from "../../support/judges";
import { lines } from "../../support/raw-mail";

const ORIGINAL = [
  "Received: by mx.example.com",
  "Message-ID: <m1@example.com>",
  "From: shop@example.com",
  "To: sam@example.org",
  "",
  "No such user, said the spam filter",
];
const DAEMON = ["From: MAILER-DAEMON@example.com", "To: shop@example.com"];
const report = (type, ...fields) =>
  lines(
    ...DAEMON,
    "Content-Type: multipart/report; boundary=b",
    "",
    "--b",
    "",
    "A report.",
    "--b",
    `Content-Type: message/${type}`,
    "",
    ...fields,
    "--b",
    "Content-Type: message/rfc822",
    "",
    ...ORIGINAL,
    "--b--",
  );
const group = (address, action, status, reply = "") => [
  "",
  `Final-Recipient: ${address}`,
  `Action: ${action}`,
  `Status: ${status}`,
  `Diagnostic-Code: smtp; ${reply}`,
];

test("a report gives each failed recipient, also when its structure is lost", async () => {
  const raw = report(
    "global-delivery-status",
    "Original-Envelope-Id: order+207",
    ...group("utf-8; zo\\x{EB}@example.org", "failed", "5.1.1", "550 No such user"),
    ...group("rfc822; kim@example.org", "delayed", "4.2.2", "452 Mailbox full"),
    ...group("rfc822; lee@example.org", "delivered", "2.0.0"),
  );
  for (const source of [raw, raw.replace("boundary=b", "boundary=other")])
    expect(await parseBounce(source)).toEqual({
      kind: "bounce",
      originalMessageId: "<m1@example.com>",
      envelopeId: "order 7",
      recipients: [
        {
          address: "zoë@example.org",
          status: "5.1.1",
          response: "550 No such user",
          reason: "unknown-mailbox",
          suppress: true,
        },
        {
          address: "kim@example.org",
          status: "4.2.2",
          response: "452 Mailbox full",
          reason: "mailbox-full",
          suppress: false,
        },
      ],
    });
});

test.each([
  [
    "delay",
    false,
    report(
      "delivery-status",
      ...group("rfc822; sam@example.org", "delayed", "5.1.1", "550 User unknown"),
    ),
  ],
  [
    "delivered",
    false,
    report("delivery-status", ...group("rfc822; sam@example.org", "relayed", "2.0.0")),
  ],
  ["complaint", true, report("feedback-report", "Feedback-Type: abuse")],
  ["bounce", false, report("feedback-report", "Feedback-Type: auth-failure")],
  [
    "auto-reply",
    false,
    lines(
      "From: sam@example.org",
      "Auto-Submitted: auto-replied",
      "In-Reply-To: <m1@example.com>",
      "",
      "Away. Parcels cannot be delivered.",
    ),
  ],
])("a report is known as %s, and sets suppress to %s", async (kind, suppress, raw) => {
  expect(await parseBounce(raw)).toMatchObject({
    kind,
    originalMessageId: "<m1@example.com>",
    recipients: [{ address: "sam@example.org", suppress }],
  });
});

const PROSE = [
  "We could not deliver your mail. Ask help@example.com.",
  "",
  "<sam@example.org>:",
  "The server said: 550 No mailbox here",
  "",
  "<kim@example.org>:",
  "No connection could be made in time. It has been queued too long.",
  "",
  "--- A copy of the message ---",
  ...ORIGINAL,
];

test("prose gives each recipient its own reason, and none from the returned mail", async () => {
  expect(
    await parseBounce(lines(...DAEMON, "Subject: failure notice", "", ...PROSE)),
  ).toMatchObject({
    originalMessageId: "<m1@example.com>",
    recipients: [
      { address: "sam@example.org", reason: "unknown-mailbox", suppress: true },
      { address: "kim@example.org", reason: "temporary", suppress: false },
    ],
  });
});

test.each([
  ["lee@example.org", "Fwd: failure notice", PROSE],
  ["lee@example.org", "Undeliverable mail", PROSE],
  ["postmaster@example.org", "Re: failure notice", PROSE.map((line) => `> ${line}`)],
  [
    "no-reply@example.org",
    "Delivery failed",
    ["Your parcel for sam@example.org could not be delivered: address not found."],
  ],
])("mail from %s about %j is no report", async (from, subject, body) => {
  expect(
    await parseBounce(lines(`From: ${from}`, `Subject: ${subject}`, "", ...body)),
  ).toBeUndefined();
});

test("a report is held to the reader's limits", async () => {
  expect((await failure(parseBounce(report("delivery-status"), { maxParts: 1 }))).code).toBe(
    "too-many-parts",
  );
});

test.each([
  [
    "our own subject",
    ["Subject: Your account is suspended", "did not reach:", "sam@example.org", "554 Failed"],
  ],
  [
    "a refusal of the sender",
    ["<sam@example.org>:", "Connected, but sender was rejected.", "It said: 550 User unknown"],
  ],
  [
    "a filter after the data",
    ["<sam@example.org>: 550 Unknown user (in reply to end of DATA command)"],
  ],
  [
    "our relay's name",
    ["<sam@example.org>: Host not found. Name service error for name=relay.example.com type=A"],
  ],
  [
    "another's reply",
    [
      "<kim@example.org>",
      "<sam@example.org>",
      ">>> RCPT To:<kim@example.org>",
      "<<< 550 User unknown",
      ">>> RCPT To:<sam@example.org>",
      "<<< 552 Mailbox full",
    ],
  ],
])("%s does not suppress a good address", async (_, body) => {
  const { recipients } = await parseBounce(
    lines(...DAEMON, "Subject: Undeliverable: Your account is suspended", "", ...body),
  );
  expect(recipients).toContainEqual(
    expect.objectContaining({ address: "sam@example.org", suppress: false }),
  );
});

test("a report that names no id is matched by the last of its references", async () => {
  const references = "References: <first@example.com> <second@example.com> <last@example.com>";
  const raw = lines(...DAEMON, references, "", "<sam@example.org>: 550 5.1.1 User unknown");
  expect((await parseBounce(raw)).originalMessageId).toBe("<last@example.com>");
});

test.each([
  ["Sender:", ["sam@example.org"]],
  ["If you have any questions, please contact:", ["sam@example.org"]],
  ["This mail is returned to the sender:", ["kim@example.org", "sam@example.org"]],
])("with %j before the first address, the recipients are %j", async (line, addresses) => {
  const body = [line, "kim@example.org", "", "<sam@example.org>: 550 5.1.1 User unknown"];
  const { recipients } = await parseBounce(lines(...DAEMON, "", ...body));
  expect(recipients.map(({ address }) => address)).toEqual(addresses);
});

test.each([
  ["550 Failed", true],
  ["550 Denied", false],
])(
  "with a Diagnostic-Code of %j, prose about an unknown user sets suppress to %s",
  async (reply, suppress) => {
    const raw = report(
      "delivery-status",
      ...group("rfc822; sam@example.org", "failed", "5.0.0", reply),
    );
    const { recipients } = await parseBounce(
      raw.replace("A report.", "<sam@example.org>: User unknown"),
    );
    expect(recipients).toMatchObject([{ reason: "unknown-mailbox", suppress }]);
  },
);

test("a complaint about a mail to several people suppresses none of them", async () => {
  const raw = report("feedback-report", "Feedback-Type: abuse");
  const toTwo = raw.replace("To: sam@example.org", "To: sam@example.org, kim@example.org");
  expect(await parseBounce(toTwo)).toMatchObject({ kind: "complaint", recipients: [] });
});

describe("forwarded mail", () => {
  const dead = (address) => group(`rfc822; ${address}`, "failed", "5.1.1", "550 No such user");
  const recipientsOf = async (raw) =>
    (await parseBounce(raw)).recipients.map(({ address, forwardedTo, suppress }) => [
      address,
      forwardedTo,
      suppress,
    ]);
  const received = (...addresses) =>
    addresses
      .map((address) => `Received: by mx.example.org\r\n\tfor <${address}>; Mon, 1 Jan 2024`)
      .join("\r\n");
  const SAM = "Original-Recipient: rfc822; Sam@example.org";

  test("Original-Recipient counts for more than a Received header", async () => {
    const raw = report(
      "delivery-status",
      ...dead("a@example.net"),
      "Original-Recipient: rfc822; a@example.net",
    );
    expect(await recipientsOf(raw.replace(ORIGINAL[0], received("sam@example.org")))).toEqual([
      ["a@example.net", undefined, true],
    ]);
  });

  test("a report of delivery gives both addresses too", async () => {
    const raw = report(
      "delivery-status",
      ...group("rfc822; a@example.net", "delivered", "2.0.0"),
      SAM,
    );
    expect(await recipientsOf(raw)).toEqual([["sam@example.org", "a@example.net", false]]);
  });

  test("each dead member of an alias is given, and the alias is not suppressed", async () => {
    const raw = report(
      "delivery-status",
      ...dead("a@example.net"),
      SAM,
      ...dead("b@example.net"),
      SAM,
    );
    expect(await recipientsOf(raw)).toEqual([
      ["sam@example.org", "a@example.net", false],
      ["sam@example.org", "b@example.net", false],
    ]);
  });

  test.each([
    ["sam@example.org", SAM, ["sam@example.org", undefined, true]],
    ['"sam"@example.org', SAM, ["sam@example.org", undefined, true]],
    [
      "sam+a@example.org",
      "Original-Recipient: rfc822; sam+2Ba@example.org",
      ["sam+a@example.org", undefined, true],
    ],
    [
      "sam@xn--bcher-kva.example",
      "Original-Recipient: utf-8; sam@bücher.example",
      ["sam@bücher.example", undefined, true],
    ],
    [
      "sam@example.org",
      "X-Actual-Recipient: rfc822; a@example.net",
      ["sam@example.org", "a@example.net", false],
    ],
  ])("a report on %s with %s", async (final, field, expected) => {
    expect(await recipientsOf(report("delivery-status", ...dead(final), field))).toEqual([
      expected,
    ]);
  });

  test.each([
    [
      "gives the address that was mailed",
      "a@example.net",
      received("a@example.net", "sam@example.org"),
      ["sam@example.org", "a@example.net", false],
    ],
    [
      "may be the failed address",
      "a@example.net",
      received("a@example.net"),
      ["a@example.net", undefined, true],
    ],
    [
      "may be just another recipient",
      "sam@example.org",
      received("kim@example.org"),
      ["sam@example.org", undefined, true],
    ],
    [
      "may name another recipient than one in Cc, however that is spelled",
      "kim@xn--bcher-kva.example",
      `${received("sam@example.org")}\r\nCc: kim@bücher.example`,
      ["kim@xn--bcher-kva.example", undefined, true],
    ],
    [
      "may have the word `for` in a comment",
      "a@example.net",
      "Received: by mx.example.org (queued for relay) for sam@example.org; Mon, 1 Jan 2024",
      ["sam@example.org", "a@example.net", false],
    ],
    [
      "is not looked for in the body",
      "sam@example.org",
      "To: sam@example.org\r\n\r\nReceived: a payment for kim@example.org\r\n",
      ["sam@example.org", undefined, true],
    ],
  ])("the oldest Received header %s", async (_, final, trace, expected) => {
    const raw = report("delivery-status", ...dead(final)).replace(ORIGINAL[0], trace);
    expect(await recipientsOf(raw)).toEqual([expected]);
  });
});

test("X-Supplementary-Info gives the reason that a Diagnostic-Code lacks", async () => {
  const raw = report(
    "delivery-status",
    ...group("rfc822; sam@example.org", "failed", "5.0.0", "550"),
    "X-Supplementary-Info: <550 Mailbox full>",
  );
  expect((await parseBounce(raw)).recipients).toMatchObject([{ reason: "mailbox-full" }]);
});

test("X-Supplementary-Info is read like Diagnostic-Code", async () => {
  const raw = report(
    "delivery-status",
    "Final-Recipient: rfc822; sam@example.org",
    "Action: failed",
    "Status: 5.0.0",
    "X-Supplementary-Info: <mx.example.org #5.0.0 smtp;550 No such",
    " user here>",
  );
  expect((await parseBounce(raw)).recipients).toMatchObject([
    {
      response: "mx.example.org #5.0.0 smtp;550 No such user here",
      reason: "unknown-mailbox",
      suppress: true,
    },
  ]);
});

test.each([
  ["Automatic reply is not working on my account", [], undefined],
  ["Auto-responses go to the wrong people", [], undefined],
  ["Automatic reply: Your order", [], "auto-reply"],
  ["Réponse automatique : Your order", [], "auto-reply"],
  ["[Auto-Reply] Your order", [], "auto-reply"],
  ["Automatic reply from Sam", ["Auto-Submitted: auto-generated"], "auto-reply"],
])("the subject %j with %j is %s", async (subject, headers, kind) => {
  const raw = lines("From: sam@example.org", `Subject: ${subject}`, ...headers, "", "Hello");
  expect((await parseBounce(raw))?.kind).toBe(kind);
});
