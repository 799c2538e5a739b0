/** A mailbox as it was written. The address is not checked yet. */
export interface WrittenMailbox {
  readonly name: string;
  readonly address: string;
}

interface Token {
  readonly text: string;
  /** Whether a blank or a comment stands before it. */
  readonly spaced: boolean;
  /** Whether it begins a line, and if so, whether that is indented as a folded header's is. */
  readonly line?: "new" | "folded" | undefined;
}

// Room for the most recipients that a mail may have, each with a name.
const MAX_TOKENS = 1_000_000;
// Japanese names often have this sign, but not before a domain.
const WIDE_AT = /\S＠[\w-]{1,63}\.[a-z]/i;
const TOKEN = /\[[^[\]\\]*\]|[<>@,;:.]|[^ \t\r\n"()<>@,;:.[\]\\]+/sy;

/**
 * Splits an RFC 5322 address list, with its groups, comments and obsolete forms. Lenient parsers
 * drop or repair what they cannot read; here it comes out as an address that fails its check, or
 * the result is undefined where a quote, comment or bracket is unbalanced.
 */
export function splitAddressList(text: string): WrittenMailbox[] | undefined {
  const tokens = tokenize(text);
  if (!tokens) return undefined;
  const entries: Token[][] = [[]];
  let inAngles = false;
  let hasAt = false;
  let isOwnLine = false;
  for (const token of tokens) {
    if (!inAngles && beginsEntry(token, entries.at(-1) ?? [], hasAt)) {
      entries.push([]);
      [hasAt, isOwnLine] = [false, true];
    }
    const entry = entries.at(-1) ?? [];
    if (token.text === "<" || token.text === ">") {
      if (inAngles === (token.text === "<")) return undefined;
      inAngles = !inAngles;
    }
    const isEnd = !inAngles && (token.text === "," || token.text === ";");
    if (isEnd && entry.length > 0) entries.push([]);
    else if (
      !inAngles &&
      token.text === ":" &&
      !hasAt &&
      (!isOwnLine || entry[0]?.text === "mailto")
    )
      entry.length = 0;
    else if (!isEnd) entry.push(token);
    isOwnLine &&= !isEnd;
    hasAt = !isEnd && (hasAt || isAt(token));
  }
  return inAngles ? undefined : entries.filter((entry) => entry.length > 0).map(readMailbox);
}

/** People also write one address on each line, with no commas. */
function beginsEntry({ text, line }: Token, entry: readonly Token[], hasAt: boolean): boolean {
  const last = entry.at(-1)?.text;
  if (!line || last === undefined || /^[,;.@]$/.test(text) || last === "@") return false;
  return line === "new"
    ? hasAt || text !== "<"
    : hasAt && last !== "." && (text !== "<" || last === ">");
}

/** The content of a quoted string. */
export function unquote(text: string): string {
  return text.slice(1, -1).replace(/\\(.)/gs, "$1");
}

/** Whether an unquoted display name holds another address, which would get no mail. */
export function hidesAddress(name: string, address: string): boolean {
  return (/\S@\S/.test(name) || WIDE_AT.test(name)) && name.toLowerCase() !== address.toLowerCase();
}

function isAt(token: Token): boolean {
  return token.text === "@";
}

function readMailbox(tokens: Token[]): WrittenMailbox {
  const open = tokens.findIndex((token) => token.text === "<");
  if (open < 0 || tokens.at(-1)?.text !== ">") return { name: "", address: joinAddress(tokens) };
  const phrase = tokens.slice(0, open);
  const inner = tokens.slice(open + 1, -1);
  // RFC 5322 §4.4: a source route, "@a.example:", is ignored.
  const start = inner[0]?.text === "@" ? inner.findIndex((token) => token.text === ":") + 1 : 0;
  const address = joinAddress(inner.slice(start));
  const name = phrase
    .map(({ text, spaced }) => (spaced ? " " : "") + (text[0] === '"' ? unquote(text) : text))
    .join("")
    .trim();
  if ((phrase.some(isAt) || WIDE_AT.test(name)) && hidesAddress(name, address)) {
    return { name: "", address: `${name} <${address}>` };
  }
  return { name, address };
}

/**
 * The obsolete syntax lets blanks stand around "." and "@". Any other blank stays, so that the check
 * finds it; so does one after a dot only, which is a full stop in prose.
 */
function joinAddress(tokens: Token[]): string {
  const isIgnored = (token: Token, before: Token | undefined): boolean =>
    !before || /^[.@]$/.test(token.text) || isAt(before) || (before.text === "." && before.spaced);
  return tokens
    .map((token, i) => (token.spaced && !isIgnored(token, tokens[i - 1]) ? " " : "") + token.text)
    .join("");
}

/** A pattern for this would need stack in proportion to the string. */
function quotedAt(text: string, start: number): string | undefined {
  for (let at = start + 1; at < text.length; at += text[at] === "\\" ? 2 : 1)
    if (text[at] === '"') return text.slice(start, at + 1);
  return undefined;
}

function tokenize(text: string): Token[] | undefined {
  const tokens: Token[] = [];
  let spaced = false;
  let line: Token["line"];
  let depth = 0;
  for (let at = 0; at < text.length;) {
    const character = text.charAt(at);
    if (depth > 0 || "( \t\r\n".includes(character)) {
      if (depth === 0 && "\r\n".includes(character))
        line = /[ \t]/.test(text.charAt(at + 1)) ? "folded" : "new";
      if (character === "(") depth++;
      if (character === ")") depth--;
      at += character === "\\" ? 2 : 1;
      spaced = true;
      continue;
    }
    TOKEN.lastIndex = at;
    const match = character === '"' ? quotedAt(text, at) : TOKEN.exec(text)?.[0];
    if (match === undefined) return undefined;
    tokens.push({ text: match.replace(/\r?\n(?=[ \t])/g, ""), spaced, line });
    if (tokens.length > MAX_TOKENS) return undefined;
    [spaced, line] = [false, undefined];
    at += match.length;
  }
  return depth === 0 ? tokens : undefined;
}
