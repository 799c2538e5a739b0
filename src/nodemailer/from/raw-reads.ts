// A plugin that ignores the raw mail still reports success. Only this shows that it did so.

interface OutgoingMail {
  readonly data: { readonly raw?: unknown };
  readonly message: { processFunc(run: (input: unknown) => unknown): void };
}

export interface Hookable {
  use?(step: "stream", hook: (mail: OutgoingMail, done: () => void) => void): unknown;
}

const hooked = new WeakSet<Hookable>();
const unread = new WeakSet<Buffer>();

/** Notes each raw mail that the transporter hands to its plugin, until the plugin reads it. */
export function watchRawReads(transporter: Hookable): void {
  if (hooked.has(transporter)) return;
  hooked.add(transporter);
  transporter.use?.("stream", ({ data, message }, done) => {
    let { raw } = data;
    if (!Buffer.isBuffer(raw)) return done();
    const watched = raw;
    const noteRead = <T>(value: T): T => {
      unread.delete(watched);
      return value;
    };
    unread.add(watched);
    // A plugin reads it by `mail.message.createReadStream()`, or as `mail.data.raw`.
    message.processFunc(noteRead);
    Object.defineProperty(data, "raw", {
      get: () => noteRead(raw),
      set: (value: unknown) => {
        raw = value;
      },
    });
    done();
  });
}

/** It is also true of a mail whose transporter was not watched. */
export function wasRead(raw: Buffer): boolean {
  return !unread.has(raw);
}
