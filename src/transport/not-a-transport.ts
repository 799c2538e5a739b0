interface Candidate {
  readonly send?: unknown;
  readonly sendMail?: unknown;
  readonly name?: unknown;
  readonly version?: unknown;
  readonly supportsAbortSignal?: unknown;
}

/** Why a value cannot be a `transport`, and what to write instead. Undefined if it can. */
export function whyNoTransport(value: unknown): string | undefined {
  if (typeof value === "function") return undefined;
  const candidate = Object(value) as Candidate;
  if (isNodemailerPlugin(candidate))
    return "this is a plugin for nodemailer. Write fromNodemailer(createTransport(plugin)).";
  if (typeof candidate.send === "function") return undefined;
  if (typeof candidate.sendMail === "function")
    return "this is a nodemailer transporter. Write fromNodemailer(createTransport(…)).";
  return "expected a function, or an object with send()";
}

/**
 * A plugin is `{ name, version, send(mail, callback) }`. Taken for a transport, it would seem to
 * succeed before it had done anything. An app's own transport may have a name and a version too,
 * but if its `send` takes a second argument, that is to read the `signal`.
 */
function isNodemailerPlugin({ send, name, version, supportsAbortSignal }: Candidate): boolean {
  if (typeof send !== "function" || name === undefined || version === undefined) return false;
  return send.length === 2 && (supportsAbortSignal === true || !/signal/.test(String(send)));
}
