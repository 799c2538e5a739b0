// As much of DER (ITU-T X.690) as it takes to write CMS and to find a few fields of a certificate.

export const TAG = {
  integer: 0x02,
  octetString: 0x04,
  null: 0x05,
  oid: 0x06,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
  /** Add a field's number to these two. The first holds bytes, and the second holds elements. */
  primitiveField: 0x80,
  field: 0xa0,
} as const;

/** The start of an element: all of it but its last `missing` bytes, which are streamed after it. */
export function unfinished(tag: number, content: readonly Buffer[], missing: number): Buffer {
  const length = content.reduce((sum, item) => sum + item.length, missing);
  const digits = digitsOf(length, 256);
  const header = length < 0x80 ? [tag, length] : [tag, 0x80 | digits.length, ...digits];
  return Buffer.concat([Buffer.from(header), ...content]);
}

export function element(tag: number, ...content: Buffer[]): Buffer {
  return unfinished(tag, content, 0);
}

export function sequence(...content: Buffer[]): Buffer {
  return element(TAG.sequence, ...content);
}

/** DER wants the members of a set in the order of their bytes. */
export function setOf(members: readonly Buffer[], tag: number = TAG.set): Buffer {
  return unfinished(
    tag,
    members.toSorted((a, b) => a.compare(b)),
    0,
  );
}

export function smallInteger(value: number): Buffer {
  return element(TAG.integer, Buffer.from([value]));
}

export function oid(dotted: string): Buffer {
  const [first = 0, second = 0, ...rest] = dotted.split(".").map(Number);
  // Each number is in base 128, and the top bit of a byte says that another digit follows.
  const bytes = [40 * first + second, ...rest].flatMap((number) =>
    digitsOf(number, 128).map((digit, at, all) => (at < all.length - 1 ? digit | 0x80 : digit)),
  );
  return element(TAG.oid, Buffer.from(bytes));
}

/** The year has two digits until 2049, and four after that (RFC 5652 §11.3). */
export function time(date: Date): Buffer {
  const text = date.toISOString().replace(/[-:T]|\.\d+/g, "");
  return date.getUTCFullYear() < 2050
    ? element(TAG.utcTime, Buffer.from(text.slice(2)))
    : element(TAG.generalizedTime, Buffer.from(text));
}

function digitsOf(number: number, base: number): number[] {
  const last = number % base;
  return number < base ? [last] : [...digitsOf(Math.floor(number / base), base), last];
}

export interface Element {
  readonly tag: number;
  readonly content: Buffer;
  /** The tag, the length and the content. */
  readonly bytes: Buffer;
}

/** The elements that follow one another in `bytes`. Throws if one is cut off. */
export function readElements(bytes: Buffer): Element[] {
  const elements: Element[] = [];
  for (let at = 0; at < bytes.length;) {
    const first = bytes.readUInt8(at + 1);
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + lengthBytes;
    const end = start + (first < 0x80 ? first : bytes.readUIntBE(at + 2, lengthBytes));
    if (end > bytes.length) throw new RangeError("An element is cut off.");
    const tag = bytes.readUInt8(at);
    elements.push({ tag, content: bytes.subarray(start, end), bytes: bytes.subarray(at, end) });
    at = end;
  }
  return elements;
}

/** The elements inside an element, or none if it is absent. */
export function inside(outer: Element | undefined): Element[] {
  return outer ? readElements(outer.content) : [];
}
