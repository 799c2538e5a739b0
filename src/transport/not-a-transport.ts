interface Candidate {
  readonly send?: unknown;
  readonly sendMail?: unknown;
  readonly name?: unknown;
  readonly version?: unknown;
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
 * succeed before it had done anything. An app's own transport may have a name and a version too, so
 * only the source of `send` tells the two apart: its second parameter is a callback, or our options.
 */
function isNodemailerPlugin({ send, name, version }: Candidate): boolean {
  if (typeof send !== "function") return false;
  const source = String(send);
  const second = /^[^(]*\(\s*(?:[\w$]+|\{[^{}]*\})\s*,\s*(\w+)/.exec(source)?.[1];
  if (second === undefined) return false;
  if (/^_?(?:callback|cb|done|next)$/.test(second)) return true;
  // Minified code has no telling names, but it does call the parameter.
  const isCalled = new RegExp(`(?<![\\w$.])${second}\\(`).test(source);
  return isCalled && name !== undefined && version !== undefined;
}
