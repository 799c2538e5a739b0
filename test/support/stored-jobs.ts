export const A = "a@example.com";
export const B = "b@example.com";

/** A job's data, for a mail to A and B. */
export const storedJob = (fields = {}) => ({
  version: 2,
  messageId: "<1@example.com>",
  envelope: { from: "shop@example.com", to: [A, B] },
  raw: "Subject: Hello\r\n\r\nHi\r\n",
  ...fields,
});

/** The progress of that job before its first attempt. */
export const progress = (fields = {}) => ({
  owed: [A, B],
  accepted: [],
  rejected: [],
  unconfirmed: [],
  attempts: 0,
  ...fields,
});

export const rejection = (address, code) => ({ address, code, response: `${code} No` });
