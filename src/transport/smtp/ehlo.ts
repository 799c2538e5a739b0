import type { ServerInfo } from "../transport";

/** What a server says of itself. The limits are those of RFC 9422, or Infinity. */
export interface Capabilities {
  readonly info: ServerInfo;
  readonly maxMails: number;
  readonly maxRecipients: number;
  readonly maxDomains: number;
}

const KEYWORD_LINE = /^250[ -](?:STARTTLS|AUTH|PIPELINING|SIZE|8BITMIME|SMTPUTF8)(?:[ =]|$)/i;

/** Reads a reply to EHLO. Its first line is the server's name, which a few servers leave out. */
export function readEhlo(reply: string, encrypted: boolean): Capabilities {
  const extensions = new Map<string, string[]>();
  const lines = reply.split("\n");
  if (!KEYWORD_LINE.test(lines[0] ?? "")) lines.shift();
  for (const line of lines) {
    // Old servers write "AUTH=LOGIN".
    const [keyword, ...values] = line
      .slice(4)
      .trim()
      .toUpperCase()
      .split(/[\s=]+/);
    if (!keyword) continue;
    const known = extensions.get(keyword) ?? [];
    for (const value of values) known.push(value);
    extensions.set(keyword, known);
  }
  const limits = extensions.get("LIMITS") ?? [];
  const limit = (name: string): number => {
    const value = limits.includes(name) ? Math.floor(Number(limits[limits.indexOf(name) + 1])) : 0;
    return value >= 1 ? value : Infinity;
  };
  const info = {
    encrypted,
    extensions: [...extensions.keys()],
    authMethods: [...new Set(extensions.get("AUTH"))],
    maxSize: Number(extensions.get("SIZE")?.[0]) || undefined,
  };
  return {
    info,
    maxMails: limit("MAILMAX"),
    maxRecipients: limit("RCPTMAX"),
    maxDomains: limit("RCPTDOMAINMAX"),
  };
}
