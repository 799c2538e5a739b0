/** A mailbox as it was written. The address is not checked yet. */
export interface WrittenMailbox {
  readonly name: string;
  readonly address: string;
  /** Whether quotes mark the name as text. RFC 2047 §5 allows no encoded word between quotes. */
  readonly isLiteral?: boolean;
}

interface Token {
  readonly text: string;
  /** Whether a blank or a comment stands before it. */
  readonly spaced: boolean;
  /** Set if it begins a line. A "folded" line is indented, as in a folded header. */
  readonly line?: "new" | "folded" | undefined;
}

/** The tokens of one mailbox, while they are collected. */
interface Entry {
  tokens: Token[];
  hasAt: boolean;
  /** Whether only a line break, and no comma, parts it from the entry before. */
  readonly followsLineBreak: boolean;
}

// Room for the most recipients that a mail may have, each with a name.
const MAX_TOKENS = 1_000_000;
// A full-width "＠" before a domain. Japanese display names often have that sign by itself.
const WIDE_AT = /\S＠[\w-]{1,63}\.[a-z]/i;
// An "@" before a host or before the end of a list's entry. A brand such as "Bed@Home" has neither.
const ADDRESS_IN_NAME = /\S@(?:\[|localhost|[^\s@]{0,253}(?:[.。．｡]\S|[,;:\r\n]))/i;
const TOKEN = /\[[^[\]\\]*\]|[<>@,;:.]|[^ \t\r\n"()<>@,;:.[\]\\]+/sy;

/**
 * Splits an RFC 5322 address list, with its groups, comments and obsolete forms. Nothing is dropped
 * or repaired: an entry that cannot be read comes out as an address that fails its check later. The
 * result is undefined if a quote, comment or bracket is unbalanced.
 */
export function splitAddressList(text: string): WrittenMailbox[] | undefined {
  const tokens = tokenize(text);
  if (!tokens) return undefined;
  const mailboxes: WrittenMailbox[] = [];
  let entry: Entry = { tokens: [], hasAt: false, followsLineBreak: false };
  let inAngles = false;

  function endEntry(by: "separator" | "line break"): void {
    if (entry.tokens.length > 0) mailboxes.push(readMailbox(entry.tokens));
    entry = { tokens: [], hasAt: false, followsLineBreak: by === "line break" };
  }

  for (const token of tokens) {
    if (!inAngles && startsNewEntry(token, entry)) endEntry("line break");
    if (token.text === "<" || token.text === ">") {
      const opens = token.text === "<";
      if (opens === inAngles) return undefined;
      inAngles = opens;
    }
    if (!inAngles && (token.text === "," || token.text === ";")) {
      endEntry("separator");
    } else if (!inAngles && token.text === ":" && isGroupName(entry)) {
      entry.tokens = [];
    } else {
      entry.tokens.push(token);
      entry.hasAt ||= isAt(token);
    }
  }
  if (inAngles) return undefined;
  endEntry("separator");
  return mailboxes;
}

/** Whether the words before a colon can be dropped, as "Team" in `Team: ann@example.com;` can. */
function isGroupName({ tokens, hasAt, followsLineBreak }: Entry): boolean {
  if (hasAt) return false;
  // In "ann@example.com\nBcc: bo@example.com" the second line is an injected header, not a group.
  return !followsLineBreak || tokens[0]?.text === "mailto";
}

/** The tokens on both sides of a line break, and whether the entry has its "@" yet. */
interface LineBreak {
  readonly before: string;
  readonly after: string;
  readonly isFolded: boolean;
  readonly hasAt: boolean;
}

/** The line breaks that stand inside one mailbox. */
const CONTINUATIONS = Object.values<(lineBreak: LineBreak) => boolean>({
  // "ann@example\n.com"
  beforePunctuation: ({ after }) => /^[,;.@]$/.test(after),
  // "ann@\nexample.com"
  afterAtSign: ({ before }) => before === "@",
  // "Ann\n<ann@example.com>"
  betweenNameAndAddress: ({ after, hasAt }) => after === "<" && !hasAt,
  // "Ann\r\n Roe <ann@example.com>"
  foldInName: ({ isFolded, hasAt }) => isFolded && !hasAt,
  // "ann@example.\r\n com"
  foldAfterDot: ({ isFolded, before }) => isFolded && before === ".",
  // "ann@example.com\r\n <ann@example.com>"
  foldAfterAddressAsName: ({ isFolded, before, after }) =>
    isFolded && after === "<" && before !== ">",
});

/** People write one address on each line with no commas, so any other line break ends an entry. */
function startsNewEntry({ text, line }: Token, { tokens, hasAt }: Entry): boolean {
  const before = tokens.at(-1)?.text;
  if (!line || before === undefined) return false;
  const lineBreak = { before, after: text, isFolded: line === "folded", hasAt };
  return !CONTINUATIONS.some((applies) => applies(lineBreak));
}

/** The content of a quoted string. */
export function unquote(text: string): string {
  return text.slice(1, -1).replace(/\\(.)/gs, "$1");
}

/** Whether an unquoted display name holds another address, which would get no mail. */
export function hidesAddress(name: string, address: string): boolean {
  return (
    (ADDRESS_IN_NAME.test(name) || WIDE_AT.test(name)) &&
    name.toLowerCase() !== address.toLowerCase()
  );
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
    // In `a@example.com <b@example.com>` a comma may be missing. The whole text fails the check.
    return { name: "", address: `${name} <${address}>` };
  }
  const isLiteral = phrase.some(({ text }) => text[0] === '"' && text.includes("=?"));
  return { name, address, isLiteral };
}

/**
 * Drops the blanks that the obsolete syntax allows around "." and "@", as in `kim @ example . org`.
 * Other blanks stay, so that the address fails its check. That includes a blank after a dot with
 * none before it: `a@example.com. Thanks` is prose, and must not become `a@example.com.Thanks`.
 */
function joinAddress(tokens: Token[]): string {
  const isIgnored = (token: Token, before: Token | undefined): boolean =>
    !before || /^[.@]$/.test(token.text) || isAt(before) || (before.text === "." && before.spaced);
  return tokens
    .map((token, i) => (token.spaced && !isIgnored(token, tokens[i - 1]) ? " " : "") + token.text)
    .join("");
}

/** The quoted string that begins at `start`. A regular expression would overflow on a long one. */
function quotedAt(text: string, start: number): string | undefined {
  for (let at = start + 1; at < text.length; at += text[at] === "\\" ? 2 : 1)
    if (text[at] === '"') return text.slice(start, at + 1);
  return undefined;
}

function tokenize(text: string): Token[] | undefined {
  const tokens: Token[] = [];
  let spaced = false;
  let line: Token["line"];
  let commentDepth = 0;
  for (let at = 0; at < text.length;) {
    const character = text.charAt(at);
    if (commentDepth > 0 || "( \t\r\n".includes(character)) {
      if (commentDepth === 0 && "\r\n".includes(character))
        line = /[ \t]/.test(text.charAt(at + 1)) ? "folded" : "new";
      if (character === "(") commentDepth++;
      if (character === ")") commentDepth--;
      at += character === "\\" ? 2 : 1;
      spaced = true;
      continue;
    }
    TOKEN.lastIndex = at;
    const match = character === '"' ? quotedAt(text, at) : TOKEN.exec(text)?.[0];
    if (match === undefined) return undefined;
    tokens.push({ text: match.replace(/\r?\n(?=[ \t])/g, ""), spaced, line });
    if (tokens.length > MAX_TOKENS) return undefined;
    spaced = false;
    line = undefined;
    at += match.length;
  }
  return commentDepth === 0 ? tokens : undefined;
}
