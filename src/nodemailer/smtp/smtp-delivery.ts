import type { EventEmitter } from "node:events";
import { Readable } from "node:stream";
import { promisify } from "node:util";
import type {
  MailMessage,
  SentMessageInfo,
  SMTPPoolOptions,
  Transport,
  Transporter,
} from "nodemailer";
import { InFlight } from "../../base/in-flight";
import type { Sender } from "../../sender/sender";
import { BuiltMail, needsNodemailer } from "../plugin/built-mail";
import { callBack, verifier } from "../plugin/callbacks";
import { infoFor, respellFor } from "../plugin/info";
import { Connections } from "./connections";
import { settingsFor } from "./settings";
import { isOurOwnRefusal, offersNoLogin, smtpError } from "./smtp-errors";

/** nodemailer's SMTP transport, or its pool. */
type SmtpTransport = Required<Transport> & EventEmitter & { options: SMTPPoolOptions };

/**
 * Puts a Sender behind the methods of nodemailer's SMTP transport. The transport stays in its
 * place, so its options and events are where apps look for them. It also takes the mail that the
 * Sender refuses and nodemailer would not.
 */
export class SmtpDelivery {
  readonly #transporter: Transporter;
  readonly #transport: SmtpTransport;
  readonly #connections: Connections;
  readonly #sends = new InFlight();
  readonly #socketMs: number | undefined;
  /** Whether the app gave `retry` or `fallbacks`, which nodemailer's transport would ignore. */
  readonly #mustBeOurs: boolean;
  /** The transport's methods as nodemailer wrote them. */
  readonly #original: {
    send(mail: MailMessage): Promise<unknown>;
    verify(): Promise<true>;
    close(options?: object): unknown;
  };
  /** Once the server has offered no login, later mail does not ask it again. */
  #noLoginError: Error | undefined;

  /** Throws a ConfigError if a Sender cannot honour the transporter's options. */
  constructor(transporter: Transporter, mustBeOurs: boolean) {
    const transport = transporter.transporter as SmtpTransport;
    const settings = settingsFor(transporter);
    this.#connections = new Connections(settings, transport.options.pool ? transport : undefined);
    this.#socketMs = settings.timeouts?.socketMs;
    this.#transporter = transporter;
    this.#transport = transport;
    this.#mustBeOurs = mustBeOurs;
    this.#original = {
      send: promisify(transport.send.bind(transport)),
      verify: transport.verify.bind(transport),
      close: transport.close.bind(transport),
    };
  }

  install(): void {
    const transport = this.#transport;
    const connections = this.#connections;
    transport.send = (mail, callback) => callBack(this.#sends.track(this.#send(mail)), callback);
    transport.verify = verifier(() => this.#verify());
    transport.close = (options?: { force?: boolean }) => {
      connections.close(Boolean(options?.force));
      if (options?.force) this.#original.close(options);
      // A mail that waits may yet go to nodemailer's pool, which refuses mail once it is closed.
      else void this.#sends.settled().then(() => this.#original.close());
    };
    if (!transport.options.pool) return;
    Object.assign(transport, {
      isIdle: () => connections.isIdle,
      pendingCount: () => connections.pendingCount,
    });
  }

  async #send(mail: MailMessage): Promise<SentMessageInfo> {
    const { signal } = mail.data;
    try {
      return await this.#connections.use("send", signal, (sender, own) =>
        this.#deliver(sender, mail, own),
      );
    } catch (error) {
      throw smtpError(error, signal, respellFor(mail.message));
    }
  }

  async #deliver(sender: Sender, mail: MailMessage, signal: AbortSignal): Promise<SentMessageInfo> {
    const built = await BuiltMail.from(mail, signal, this.#socketMs);
    try {
      this.#assertOurs();
      const messageId = built.tree.messageId();
      this.#transporter.logger.info({ tnx: "send", messageId }, "Sending message %s", messageId);
      const receipt = await sender.sendRaw(built.envelope(), built.bytes(), {
        signal,
        allowPartial: true,
      });
      return infoFor(built, receipt);
    } catch (error) {
      if (!this.#handsOver(error)) throw error;
      // The mail's own streams have been read, so nodemailer gets the bytes that they gave.
      built.tree.createReadStream = () => Readable.from(built.bytes(), { objectMode: false });
      return (await this.#original.send(mail)) as SentMessageInfo;
    } finally {
      built.release();
    }
  }

  async #verify(): Promise<true> {
    try {
      this.#assertOurs();
      await this.#connections.use("verify", undefined, (sender, signal) =>
        sender.verify({ signal }),
      );
      return true;
    } catch (error) {
      if (!this.#handsOver(error)) throw smtpError(error);
      return this.#original.verify();
    }
  }

  /** Throws if something that happened after `createTransport` needs nodemailer's transport. */
  #assertOurs(): void {
    if (this.#noLoginError) throw this.#noLoginError;
    const handler = [...this.#transporter.meta.keys()].find((key) =>
      key.startsWith("proxy_handler_"),
    );
    if (handler) throw needsNodemailer(handler);
    const hasOwnSockets = Object.hasOwn(this.#transport, "getSocket");
    if (hasOwnSockets && !this.#transport.options.proxy) throw needsNodemailer("setupProxy");
  }

  /** Decides whether nodemailer's transport gets a try after this error, and logs why. */
  #handsOver(error: unknown): boolean {
    if (this.#mustBeOurs || !isOurOwnRefusal(error)) return false;
    if (offersNoLogin(error)) this.#noLoginError = error as Error;
    const { message } = error as Error;
    this.#transporter.logger.info(
      { tnx: "send" },
      "nodemailer's own transport takes over: %s",
      message,
    );
    return true;
  }
}
