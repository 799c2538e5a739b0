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
 * succeed before it had done anything. The name of the second parameter tells the two apart. Where
 * it does not, as in minified code, a `send` with a name and a version must read the `signal`.
 */
function isNodemailerPlugin({ send, name, version, supportsAbortSignal }: Candidate): boolean {
  if (typeof send !== "function" || send.length !== 2) return false;
  const source = String(send);
  const second = /^[^(]*\(\s*[\w$]+\s*,\s*(\w+)/.exec(source)?.[1] ?? "";
  if (/^(?:callback|cb|done)$/.test(second)) return true;
  if (name === undefined || version === undefined || /^_?opt/.test(second)) return false;
  return supportsAbortSignal === true || !source.includes("signal");
}
