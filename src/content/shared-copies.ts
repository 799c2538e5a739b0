// Thousands of messages may wait for a session, each with the same file attached. They share one
// copy of its bytes. The references are weak, so a copy goes when its last message does.

const MAX_PATHS = 100;

const copiesByOriginal = new WeakMap<Uint8Array, WeakRef<Buffer> | undefined>();
const readsByPath = new Map<string, WeakRef<Buffer>>();

/** A copy of the caller's bytes as they are now. */
export function sharedCopyOf(original: Uint8Array): Buffer {
  const earlier = copiesByOriginal.get(original)?.deref();
  if (earlier) return earlier.equals(original) ? earlier : Buffer.from(original);
  const copy = Buffer.from(original);
  // A new WeakRef holds its target until the event loop turns. In a loop that never waits for I/O
  // that would keep every copy, so only bytes that are attached a second time get one.
  const isRepeat = copiesByOriginal.has(original);
  copiesByOriginal.set(original, isRepeat ? new WeakRef(copy) : undefined);
  return copy;
}

/** The bytes that were just read from `path`, or an earlier read that is equal to them. */
export function sharedReadOf(path: string, bytes: Buffer): Buffer {
  const earlier = readsByPath.get(path)?.deref();
  if (earlier?.equals(bytes)) return earlier;
  if (readsByPath.size >= MAX_PATHS) readsByPath.clear();
  readsByPath.set(path, new WeakRef(bytes));
  return bytes;
}
