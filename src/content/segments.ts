/** Content that is too large to hold in memory. Each `open` gives the same bytes, or throws. */
export interface Stored {
  readonly size: number;
  open(): AsyncIterable<Buffer>;
}

/** A stretch of a written mail. A string is ASCII. Segments are shared, and never changed. */
export type Segment = string | Buffer | Stored;

export function isStored(segment: Segment): segment is Stored {
  return typeof segment !== "string" && "open" in segment;
}

export function sizeOf(segment: Segment): number {
  return isStored(segment) ? segment.size : segment.length;
}

export function totalSize(segments: readonly Segment[]): number {
  return segments.reduce((sum, segment) => sum + sizeOf(segment), 0);
}

/** A new buffer with all the bytes. Undefined if some are not in memory. */
export function joinInMemory(segments: readonly Segment[]): Buffer | undefined {
  if (segments.some(isStored)) return undefined;
  const out = Buffer.allocUnsafe(totalSize(segments));
  let at = 0;
  for (const segment of segments as readonly (string | Buffer)[]) {
    if (typeof segment === "string") out.write(segment, at, "latin1");
    else out.set(segment, at);
    at += segment.length;
  }
  return out;
}

const CHUNK = 64 * 1024;

/** The bytes in chunks of a bounded size, which the reader may keep or change. */
export async function* chunksOf(segments: readonly Segment[]): AsyncGenerator<Buffer> {
  let batch: (string | Buffer)[] = [];
  let size = 0;
  function* flush(): Generator<Buffer> {
    if (size > 0) yield joinInMemory(batch) as Buffer;
    batch = [];
    size = 0;
  }
  for (const segment of segments) {
    if (isStored(segment)) {
      yield* flush();
      for await (const chunk of segment.open()) if (chunk.length > 0) yield chunk;
      continue;
    }
    for (let at = 0; at < segment.length; at += CHUNK) {
      const end = Math.min(at + CHUNK, segment.length);
      batch.push(typeof segment === "string" ? segment.slice(at, end) : segment.subarray(at, end));
      size += end - at;
      if (size >= CHUNK) yield* flush();
    }
  }
  yield* flush();
}

/** A new buffer with all the bytes. */
export async function readAll(segments: readonly Segment[]): Promise<Buffer> {
  const joined = joinInMemory(segments);
  if (joined) return joined;
  const out = Buffer.allocUnsafe(totalSize(segments));
  let at = 0;
  for await (const chunk of chunksOf(segments)) at += chunk.copy(out, at);
  return out;
}
