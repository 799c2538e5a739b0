import { DeliveryError } from "postwright";
import { A, B, C, failure, mailparser, note } from "../support/judges";
import { senderFor } from "../support/servers";

const through = (transport, settings = {}) => senderFor(undefined, { transport, ...settings });

test("an object transport gets the envelope and bytes, and is closed", async () => {
  const transport = {
    mails: [],
    close: jest.fn(),
    async send(mail) {
      this.mails.push({ ...mail.envelope, subject: (await mailparser(mail.stream())).subject });
    },
  };
  const sender = through(transport);
  expect((await sender.send(note().bcc(A))).accepted).toEqual(["sam@example.com", A]);
  await sender.close();
  expect(transport.mails).toEqual([
    { from: "shop@example.com", to: ["sam@example.com", A], subject: "Hello" },
  ]);
  expect(transport.close).toHaveBeenCalledTimes(1);
});

test("a transport's deferrals are retried for those still owed", async () => {
  const transport = jest
    .fn()
    .mockRejectedValueOnce(new DeliveryError("connection", "down"))
    .mockResolvedValueOnce({ rejected: [{ address: B, code: 451, response: "Later" }] })
    .mockResolvedValueOnce({ response: "id-1" });
  expect(await through(transport).send(note().to(A, B))).toMatchObject({
    accepted: [A, B],
    attempts: 3,
    response: "id-1",
  });
  expect(transport.mock.calls.map(([mail]) => mail.envelope.to)).toEqual([[A, B], [A, B], [B]]);
});

test("an error that says nothing of the outcome is not retried", async () => {
  const cause = new Error("socket hang up");
  const [transport, spare] = [jest.fn().mockRejectedValue(cause), jest.fn()];
  expect(
    await failure(through(transport, { fallbacks: [{ transport: spare }] }).send(note())),
  ).toMatchObject({ code: "outcome-unknown", cause });
  expect([transport.mock.calls.length, spare.mock.calls.length]).toEqual([1, 0]);
});

test("a transport's report counts however it spells an address, and a stranger's name is no success", async () => {
  const refusing = (address) =>
    through(() => ({ rejected: [{ address, code: 550, response: "No" }] })).send(
      note().to(A, "Kim@bücher.example"),
    );
  expect(await failure(refusing('<"kim"@BÜCHER.example>'))).toMatchObject({
    code: "partial",
    accepted: [A],
  });
  expect((await failure(refusing("who@example.com"))).code).toBe("outcome-unknown");

  const details = {
    accepted: [A.toUpperCase()],
    rejected: [{ address: B, code: 450, response: "Later" }],
  };
  const transport = jest.fn().mockRejectedValueOnce(new DeliveryError("partial", "Some", details));
  await through(transport).send(note().to(A, B));
  expect(transport.mock.calls[1][0].envelope.to).toEqual([B]);
});

test("a transport that fails in its second batch leaves each recipient in one list", async () => {
  const transport = jest.fn().mockResolvedValueOnce({}).mockRejectedValueOnce(new Error("cut"));
  expect(
    await failure(through(transport, { maxRecipients: 1 }).send(note().to(A, B, C))),
  ).toMatchObject({
    code: "outcome-unknown",
    accepted: [A],
    unconfirmed: [B],
    rejected: [{ address: C, code: 0 }],
  });
});
