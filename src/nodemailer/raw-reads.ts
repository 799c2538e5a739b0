// A plugin that ignores the raw mail still reports success. Only this shows that it did so.

interface OutgoingMail {
  readonly data: { readonly raw?: unknown };
  readonly message: { processFunc(run: (input: unknown) => unknown): void };
}

export interface Hookable {
  use?(step: "stream", hook: (mail: OutgoingMail, done: () => void) => void): unknown;
}

/**
 * Gives a function that tells whether the transporter's plugin has read a raw mail, by
 * `mail.message.createReadStream()` or as `mail.data.raw`. If it cannot be watched, the answer is yes.
 */
export function watchRawReads(transporter: Hookable): (raw: Buffer) => boolean {
  const unread = new WeakSet<Buffer>();
  transporter.use?.("stream", ({ data, message }, done) => {
    let { raw } = data;
    if (!Buffer.isBuffer(raw)) return done();
    const watched = raw;
    const noteRead = <T>(value: T): T => {
      unread.delete(watched);
      return value;
    };
    unread.add(watched);
    message.processFunc(noteRead);
    Object.defineProperty(data, "raw", {
      get: () => noteRead(raw),
      set: (value: unknown) => {
        raw = value;
      },
    });
    done();
  });
  return (raw) => !unread.has(raw);
}
