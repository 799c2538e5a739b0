import type { Protection } from "../../compose/protection";
import type { KeyObject } from "node:crypto";
import type { ConnectionOptions } from "node:tls";
import type { AddressInput, Mailbox } from "../../address/mailboxes";
import type { Auth, Connect, TlsMode } from "../../transport/smtp/server";
import type { TranscriptLine } from "../../transport/transcript";
import type { Transport } from "../../transport/transport";

/** One server. Name it by `url`, `host`, `service` or `transport`. A setting wins over the URL. */
export interface ServerSettings {
  /** `smtp://` or `smtps://`, with `user:pass@` percent-encoded. */
  readonly url?: string | undefined;
  /** A name or an IP address, perhaps with `:port`. */
  readonly host?: string | undefined;
  /** Default 25, or 465 for implicit TLS. */
  readonly port?: number | string | undefined;
  /** One of nodemailer's presets, such as `"Gmail"` or `"Outlook365"`. */
  readonly service?: string | undefined;
  /** Takes the place of SMTP: a provider from `postwright/providers`, or a function of your own. */
  readonly transport?: Transport | undefined;
  readonly auth?: Auth | undefined;
  /**
   * Default `implicit` for `smtps:` or port 465, `starttls` with credentials, else `opportunistic`.
   */
  readonly tls?: TlsMode | undefined;
  /** @internal With `opportunistic`, a refused STARTTLS is an error, as it is in nodemailer. */
  readonly neverDowngrade?: boolean;
  /** Passed to `tls.connect`, such as `ca`. */
  readonly tlsOptions?: ConnectionOptions | undefined;
  /** The name in EHLO. By default the machine's, or `[127.0.0.1]` if that has no dot. */
  readonly clientName?: string | undefined;
  /** Takes the place of dialling, for a proxy or tunnel. TLS and the timeouts still apply. */
  readonly connect?: Connect | undefined;
  /**
   * Recipients in one transaction; the rest go in further ones. By default what the server states,
   * and 50 for SES.
   */
  readonly maxRecipients?: number | undefined;
  readonly pool?: PoolSettings | undefined;
  readonly timeouts?: TimeoutSettings | undefined;
}

/** How connections are shared. */
export interface PoolSettings {
  /** Connections at once. Default 10. */
  readonly maxOpen?: number;
  /** Connections kept while there is nothing to send. Default `maxOpen`. */
  readonly maxIdle?: number;
  /** A connection idle for longer is probed before use. Default 30,000. */
  readonly safeIdleMs?: number;
  /** A connection idle for this long is closed. Default 60,000. */
  readonly idleTimeoutMs?: number;
  /** Mails on one connection before it is replaced. Default 1,000. */
  readonly maxMessages?: number;
}

/** How long the server may take, in milliseconds. */
export interface TimeoutSettings {
  /** To look up its name and connect. Default 15,000. */
  readonly connectMs?: number;
  /** To greet. Default 18,000. */
  readonly greetingMs?: number;
  /** To stay silent at any later stage. Default 18,000. */
  readonly socketMs?: number;
  /** To answer the end of the data. Default `socketMs` if that is set, else 600,000. */
  readonly acceptMs?: number;
}

/** How deferrals and temporary errors are retried, on each server. */
export interface RetrySettings {
  /** Counts the first one. Default 3. */
  readonly attempts?: number;
  /** The first pause. It doubles each time, and up to half is added at random. Default 500. */
  readonly minDelayMs?: number;
  /** The longest pause. Default 10,000. */
  readonly maxDelayMs?: number;
}

/** At most `messages` in any `perMs` milliseconds. */
export interface RateLimit {
  readonly messages: number;
  readonly perMs: number;
}

/** A key to sign with. Its public half is in DNS at `selector._domainkey.domain`. */
export interface DkimSettings {
  readonly domain: string;
  readonly selector: string;
  /** RSA of at least 1,024 bits, or Ed25519: PEM or a `KeyObject`. */
  readonly privateKey: string | Uint8Array | KeyObject;
  /**
   * Headers not to sign, for a relay that rewrites them. For SES, Message-ID and Date are left out
   * anyway.
   */
  readonly skipHeaders?: readonly string[] | undefined;
  /**
   * Signs only mail whose From is at `domain`, or below it. For one sender that serves many
   * domains.
   */
  readonly alignedOnly?: boolean | undefined;
}

/** All that a `Sender` takes. */
export interface SenderSettings extends ServerSettings {
  /** The From address of messages that have none. */
  readonly from?: Mailbox | undefined;
  /**
   * Receives each line of the SMTP conversation, with secrets masked and the mail given only as its
   * size.
   */
  readonly transcript?: ((line: TranscriptLine) => unknown) | undefined;
  readonly retry?: RetrySettings | undefined;
  readonly rateLimit?: RateLimit | undefined;
  /**
   * Servers to try in order. They inherit `clientName`, `connect`, `pool` and `timeouts`, but no
   * credentials.
   */
  readonly fallbacks?: readonly (string | ServerSettings)[] | undefined;
  readonly dkim?: DkimSettings | readonly DkimSettings[] | undefined;
  /** Signs and encrypts mail. It takes what `smime()` from `postwright/smime` gives. */
  readonly protect?: Protection | undefined;
  /**
   * For staging: mail goes here in place of the recipients that `allowRecipients` does not name.
   */
  readonly redirectTo?: AddressInput | undefined;
  /** For staging: only these addresses, `@domains` and patterns ever get mail. */
  readonly allowRecipients?: readonly (string | RegExp)[] | undefined;
}

/**
 * As {@link SenderSettings}, but `fallbacks: [process.env.SMTP_URL]` compiles too. A fallback that
 * is undefined is a `ConfigError`.
 */
export interface SettingsFromEnv extends Omit<SenderSettings, "fallbacks"> {
  readonly fallbacks?: readonly (string | ServerSettings | undefined)[] | undefined;
}
