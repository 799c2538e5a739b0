import { once } from "node:events";
import type { AddressInfo } from "node:net";
import type { SMTPServerAddress, SMTPServerDataStream, SMTPServerOptions } from "smtp-server";
import { withAsciiDomain } from "../address/mailbox-syntax";
import type { Envelope } from "../compose/composed-mail";
import { lazy } from "../base/lazy";

const smtpServer = lazy(() => require("smtp-server") as typeof import("smtp-server"));

/** How a test server behaves. By default it takes any mail, in plain text and with no login. */
export interface TestServerOptions {
  /** By default a free one. */
  readonly port?: number;
  /** Requires this login. `methods` defaults to PLAIN and LOGIN. */
  readonly auth?: {
    readonly user: string;
    readonly pass: string;
    readonly methods?: readonly string[];
  };
  /** Offers STARTTLS with this certificate in PEM, or with `implicit` TLS from the first byte. */
  readonly tls?: {
    readonly key: string | Buffer;
    readonly cert: string | Buffer;
    readonly implicit?: boolean;
  };
  /** The SIZE limit in bytes. */
  readonly maxSize?: number;
  /** Returns a reply such as `"550 No such user"` to refuse a recipient. */
  readonly refuse?: (address: string) => string | undefined;
}

/** @internal A mail as a client handed it over. */
export interface IncomingMail {
  readonly envelope: Envelope;
  readonly raw: Buffer;
  readonly encrypted: boolean;
  readonly user: string | undefined;
}

type Options = TestServerOptions & { readonly host?: string; readonly takesAnyLogin?: boolean };

/** @internal Runs an SMTP server, by default on 127.0.0.1. A mail is accepted once `keep` resolves. */
export async function listenForMail(
  options: Options,
  keep: (mail: IncomingMail) => Promise<void>,
): Promise<{ port: number; close: () => Promise<void> }> {
  const server = new (smtpServer().SMTPServer)(settingsFor(options, keep));
  // smtp-server emits an error when a client hangs up, which must not end the process.
  server.on("error", () => undefined);
  await once(server.listen(options.port ?? 0, options.host ?? "127.0.0.1"), "listening");
  let closing: Promise<void> | undefined;
  return {
    port: (server.server.address() as AddressInfo).port,
    close() {
      closing ??= new Promise((resolve) => server.close(resolve));
      return closing;
    },
  };
}

function settingsFor(
  { auth, tls, maxSize, refuse, takesAnyLogin = false }: Options,
  keep: (mail: IncomingMail) => Promise<void>,
): SMTPServerOptions {
  return {
    ...(tls && { key: tls.key, cert: tls.cert, secure: tls.implicit }),
    disabledCommands: [...(tls ? [] : ["STARTTLS"]), ...(auth || takesAnyLogin ? [] : ["AUTH"])],
    authOptional: takesAnyLogin,
    authMethods: [
      ...(auth?.methods ?? ["PLAIN", "LOGIN"]),
      ...(takesAnyLogin ? ["CRAM-MD5", "XOAUTH2"] : []),
    ],
    size: maxSize || undefined,
    hideDSN: false,
    disableReverseLookup: true,
    lenientAddressParsing: true,
    maxRecipients: Infinity,
    closeTimeout: 1,
    onAuth(login, _session, done) {
      const isRight =
        auth &&
        login.username === auth.user &&
        (login.password === auth.pass ||
          (login.method === "CRAM-MD5" && login.validatePassword(auth.pass)));
      done(isRight || takesAnyLogin ? null : new Error("Wrong user or password"), {
        user: login.username || "anonymous",
      });
    },
    onRcptTo(recipient, _session, done) {
      const reply = refuse?.(addressAsSent(recipient));
      if (!reply) return done();
      const error = new Error(reply.replace(/^\d{3} ?/, ""));
      done(Object.assign(error, { responseCode: parseInt(reply) || 550 }));
    },
    onData(stream, { envelope, secure, user }, done) {
      const from = addressAsSent(envelope.mailFrom);
      const to = envelope.rcptTo.map(addressAsSent);
      bytesOf(stream, maxSize || undefined)
        .then((raw) =>
          keep({
            envelope: { from, to },
            raw,
            encrypted: secure,
            user: (user as string | undefined) || undefined,
          }),
        )
        .then(() => done(), done);
    },
  };
}

/** smtp-server turns A-labels into Unicode; the envelope should show what was sent. */
function addressAsSent(mailbox: SMTPServerAddress | false): string {
  return mailbox ? withAsciiDomain(mailbox.address) : "";
}

async function bytesOf(stream: SMTPServerDataStream, maxSize = Infinity): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= maxSize) chunks.push(chunk);
  }
  if (size > maxSize) throw Object.assign(new Error("Too large"), { responseCode: 552 });
  return Buffer.concat(chunks);
}
