import { channel, tracingChannel } from "node:diagnostics_channel";
import { EventEmitter } from "node:events";
import { Address } from "../address/address";
import { toAddress } from "../address/mailboxes";
import { WrittenMail, type ComposedMail } from "../compose/composed-mail";
import type { Form } from "../compose/data/form-data";
import type { Protection } from "../compose/protection";
import { rawMail, type RawEnvelope, type RawSource } from "../compose/raw-mail";
import { PROTECTION, RATE_LIMIT, sameInEveryCopy } from "../base/copies";
import { ConfigError, DeliveryError, problemsOf, reasonOf } from "../errors";
import type { BuilderHint, DataArguments, NotInferred } from "../message/composable";
import type { FrozenMessage } from "../message/message";
import { defaults } from "../message/message-sender";
import { composeFor } from "../message/compose-for";
import { dkimFields } from "../mime/dkim";
import { discard } from "../content/source";
import { CALL_OPTIONS, checkCallOptions } from "../base/options";
import { Ledger } from "../transport/ledger";
import type { Route } from "../transport/route";
import { SmtpRoute } from "../transport/smtp/smtp-route";
import { transcriber } from "../transport/transcript";
import type { ServerInfo } from "../transport/transport";
import { InFlight } from "../base/in-flight";
import { sendInBulk, type BulkItem, type BulkOptions, type BulkResult } from "./bulk";
import { checkSender, withoutQuotes } from "./settings/check-settings";
import { RetryingDelivery } from "./retrying-delivery";
import { keysFor, readDkimKeys, type SigningKey } from "./settings/dkim-keys";
import type { Receipt, SenderEvents, SendOptions } from "./receipt";
import { DEFAULT_MAX_OPEN, expandUrl, fallbackRoute, routeFor } from "./settings/routes";
import type { RateLimit, SenderSettings, SettingsFromEnv } from "./settings/settings";
import { isCallFromNodemailer, refuseNodemailer } from "./not-a-plugin";
import { stagingGuard, type Guard } from "./staging";
import { SendResult } from "./result";
import { warnProcess } from "../base/warn";

const CHANNELS = {
  sent: channel("postwright:sent"),
  retry: channel("postwright:retry"),
  failed: channel("postwright:failed"),
};
const TRACING = tracingChannel("postwright:send");

/** Ends the idle sessions of a Sender that the app dropped without `close()`. */
const dropped = new FinalizationRegistry<readonly SmtpRoute[]>((routes) => {
  for (const route of routes) void route.close();
});

/**
 * Sends mail through one server, or its fallbacks. Make one and keep it: it holds the connections.
 */
export class Sender extends EventEmitter<SenderEvents> implements AsyncDisposable {
  /** The From address of messages that have none. */
  readonly from: Address | undefined;
  readonly #rateLimit: RateLimit | undefined;
  readonly #routes: readonly [Route, ...Route[]];
  readonly #delivery: RetryingDelivery;
  readonly #guard: Guard;
  readonly #dkim: readonly SigningKey[];
  readonly #protection: Protection | undefined;
  readonly #concurrency: number;
  readonly #inFlight = new InFlight();
  #closing: Promise<void> | undefined;

  /**
   * Takes a URL or settings. Connects to nothing yet. Throws a `ConfigError` that names the field.
   * @example
   * new Sender({ url: process.env.SMTP_URL, from: "Shop <shop@example.com>" });
   */
  constructor(settings: SettingsFromEnv);
  /** Takes a URL or settings. Connects to nothing yet. Throws a `ConfigError` that names the field. */
  constructor(settings: string | URL | SenderSettings | undefined);
  constructor(settings: string | URL | SettingsFromEnv | undefined) {
    // With this, an async listener that rejects is handled as one that throws.
    super({ captureRejections: true });
    Object.defineProperty(this, EventEmitter.captureRejectionSymbol, { value: warnOfListener });
    const given = settings instanceof URL ? settings.href : settings;
    const checked = expandUrl(checkSender(typeof given === "object" ? given : { url: given }), "");
    this.from = readFrom(checked.from);
    const newListener = transcriber(checked.transcript);
    this.#routes = [
      routeFor(checked, "", newListener),
      ...(checked.fallbacks ?? []).map((input, index) =>
        fallbackRoute(input, checked, index, newListener),
      ),
    ];
    this.#delivery = new RetryingDelivery(this.#routes, checked, (event) =>
      this.#report("retry", event),
    );
    dropped.register(
      this,
      this.#routes.filter((route) => route instanceof SmtpRoute),
    );
    this.#rateLimit = checked.rateLimit;
    this.#protection = checked.protect;
    this.#guard = stagingGuard(checked);
    this.#dkim = readDkimKeys(
      checked.dkim,
      this.#routes.some(({ replacesIds }) => replacesIds),
    );
    this.#concurrency = Math.min(checked.pool?.maxOpen ?? DEFAULT_MAX_OPEN, 1_000);
  }

  /** @internal For a queue, which holds the limit across all workers. */
  get [RATE_LIMIT](): RateLimit | undefined {
    return this.#rateLimit;
  }

  /** @internal For `composeFor`, and for a queue, which protects a mail before it stores it. */
  get [PROTECTION](): Protection | undefined {
    return this.#protection;
  }

  /**
   * Composes and sends. Resolves only when the server took the mail for every recipient. Rejects
   * with a `MessageError` before any socket opens, or with a `DeliveryError`.
   * @example
   * const receipt = await sender.send(message, { name: "Sam" });
   * // The options always come third.
   * await sender.send(message, undefined, { signal: AbortSignal.timeout(30_000) });
   */
  send<Data, Output, Given = NotInferred>(
    message: FrozenMessage<Data, Output, BuilderHint>,
    ...args: DataArguments<NoInfer<Data>, SendOptions, Given>
  ): Promise<Receipt> {
    if (isCallFromNodemailer(message, args[0])) return refuseNodemailer(args[0]);
    const options = args[1] ?? {};
    return this.#send(() => composeFor(this, message, args[0], options.signal), options);
  }

  /**
   * Sends ready-made MIME as `send` would. Its line ends become CRLF, and a Bcc header is taken
   * out.
   * @example
   * const envelope = { from: "shop@example.com", to: ["sam@example.com"] };
   * await sender.sendRaw(envelope, "Subject: Hello\r\n\r\nHi");
   */
  sendRaw(envelope: RawEnvelope, bytes: RawSource, options: SendOptions = {}): Promise<Receipt> {
    return this.#send(
      () => rawMail(envelope, bytes, this.#protection, options.signal),
      options,
    ).finally(() => discard(bytes));
  }

  /**
   * Sends each item, pulling them as needed, and yields results in the order that they finish. One
   * failure does not stop the rest. Nothing is sent until the result is iterated.
   * @example
   * const items = ["sam@example.com"].map((to) => ({ message: message.clone().to(to) }));
   * for await (const result of sender.sendMany(items)) {
   *   if (!result.ok) console.error(result.index, result.error.message);
   * }
   */
  sendMany<Data, Output>(
    items: Iterable<BulkItem<Data, Output, Form>> | AsyncIterable<BulkItem<Data, Output, Form>>,
    options: BulkOptions = {},
  ): AsyncGenerator<BulkResult, void, undefined> {
    checkCallOptions(options, [...CALL_OPTIONS.send, "concurrency"]);
    const { signal, allowPartial } = options;
    const send = (item: BulkItem<Data, Output, Form>): Promise<Receipt> =>
      this.#send(() => composeFor(this, item?.message, item?.data, signal), {
        signal,
        allowPartial,
      });
    return sendInBulk(items, send, options.concurrency ?? this.#concurrency, options.signal);
  }

  /**
   * What `send` would hand to the server: signed, and with the staging guards applied. Rejects
   * with `rejected` if `allowRecipients` leaves anyone out.
   * @example
   * const mail = await sender.compose(message, { name: "Sam" });
   * console.log(mail.envelope, mail.size);
   */
  async compose<Data, Output, Given = NotInferred>(
    message: FrozenMessage<Data, Output, BuilderHint>,
    ...args: DataArguments<NoInfer<Data>, Pick<SendOptions, "signal">, Given>
  ): Promise<ComposedMail> {
    const { mail, blocked } = this.#guard(
      await composeFor(this, message, args[0], args[1]?.signal),
    );
    if (blocked.length === 0) return this.#sign(mail, args[1]?.signal);
    throw new SendResult(new Ledger([], blocked), undefined).attemptError();
  }

  /**
   * Connects to the first server and logs in. For a transport it calls that one's `verify`, if there
   * is one, and the result is empty. Rejects with a `DeliveryError`; nothing is retried.
   * @example
   * const { encrypted, authMethods } = await sender.verify();
   */
  verify(options: Pick<SendOptions, "signal"> = {}): Promise<ServerInfo> {
    const run = async (): Promise<ServerInfo> => {
      this.#assertOpen();
      return this.#routes[0].verify(options.signal);
    };
    return this.#inFlight.track(run());
  }

  /**
   * Makes this the sender of the top-level `send`, and its From the default.
   * @example
   * sender.setDefault();
   * await send(message);
   */
  setDefault(): this {
    defaults.sender = this;
    return this;
  }

  /**
   * Waits for the sends under way, then closes the connections. Later sends reject with `closed`.
   * @example
   * process.once("SIGTERM", () => void sender.close());
   */
  close(): Promise<void> {
    this.#closing ??= this.#shutDown();
    return this.#closing;
  }

  /** Calls `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #shutDown(): Promise<void> {
    await this.#inFlight.settled();
    await Promise.all(this.#routes.map((route) => route.close()));
  }

  #send(write: () => Promise<WrittenMail>, options: SendOptions): Promise<Receipt> {
    const context: { messageId?: string } = {};
    const run = async (): Promise<Receipt> => {
      const started = performance.now();
      let written: WrittenMail | undefined;
      try {
        this.#assertOpen();
        const internal = options.abortAfterData === undefined ? [] : ["abortAfterData"];
        checkCallOptions(options, [...CALL_OPTIONS.send, ...internal]);
        written = await write();
        context.messageId = written.messageId;
        const { mail, blocked } = this.#guard(written);
        const signed = this.#dkim.length > 0 ? await this.#sign(mail, options.signal) : mail;
        const { receipt, server } = await this.#delivery.deliver(signed, blocked, options);
        this.#report("sent", { ...receipt, server, durationMs: performance.now() - started });
        return receipt;
      } catch (error) {
        this.#report("failed", {
          messageId: context.messageId,
          error: error as Error,
          durationMs: performance.now() - started,
        });
        throw error;
      } finally {
        if (written) WrittenMail.contentOf(written).release?.();
      }
    };
    return this.#inFlight.track(TRACING.tracePromise(run, context));
  }

  async #sign(mail: WrittenMail, signal: AbortSignal | undefined): Promise<WrittenMail> {
    if (this.#dkim.length === 0) return mail;
    const { head, body } = WrittenMail.contentOf(mail);
    const fields = await dkimFields(head, body, keysFor(head, this.#dkim), signal);
    return new WrittenMail(mail, {
      ...WrittenMail.contentOf(mail),
      head: typeof head === "string" ? fields + head : Buffer.concat([Buffer.from(fields), head]),
    });
  }

  #assertOpen(): void {
    if (this.#closing)
      throw new DeliveryError(
        "closed",
        "This sender is closed. Call close() after the last send, or make a new Sender.",
      );
  }

  /** A listener that throws must not turn a mail that was sent into a failure. */
  #report<Name extends keyof SenderEvents>(name: Name, event: SenderEvents[Name][0]): void {
    CHANNELS[name].publish(event);
    try {
      (this as EventEmitter).emit(name, event);
    } catch (error) {
      warnOfListener(error, name);
    }
  }
}

sameInEveryCopy(Sender, "Sender");

function warnOfListener(error: unknown, name: string): void {
  warnProcess(`A listener for "${name}" threw: ${reasonOf(error)}`);
}

function readFrom(input: unknown): Address | undefined {
  try {
    return input === undefined
      ? undefined
      : toAddress(Address.isValid(input) ? input : withoutQuotes(input));
  } catch (error) {
    throw new ConfigError("from", problemsOf("from", error)[0]?.message ?? "");
  }
}
