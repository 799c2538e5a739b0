import type { Socket } from "node:net";
import { onAbort } from "../../base/abort";
import { isPositive } from "../../reply/reply";
import { silenceError } from "../delivery-errors";
import type { ServerInfo } from "../transport";
import { readEhlo, type Capabilities } from "./ehlo";
import type { Server } from "./server";
import { Wire } from "./wire";

const QUIT_WAIT_MS = 1_000;
const PROBE_WAIT_MS = 5_000;
/** How long a downgraded session is used, before a new one asks for TLS again. */
const DOWNGRADED_LIFE_MS = 60_000;

/** The timeout and abort rules of one exchange with the server. */
interface ExchangeOptions {
  readonly signal: AbortSignal | undefined;
  /** How long the server may be silent at this point. By default `socketMs`. */
  silenceTimeoutMs?(): number;
  /** Called after each `socketMs` of silence. */
  onSilence?(): void;
  /** Whether the signal may break the exchange off at this point. By default it may. */
  mayAbort?(): boolean;
}

/** One SMTP session. It makes sure that every exchange settles. */
export class Session {
  readonly server: Server;
  readonly wire: Wire;
  readonly openedAt = performance.now();
  capabilities: Capabilities = readEhlo("", false);
  /** The reply that `capabilities` were read from. */
  ehlo = "";
  transactionsBegun = 0;
  mailsAccepted = 0;
  /** Whether a transaction was left unfinished, so that the next needs RSET first. */
  needsReset = false;
  /**
   * Whether it comes straight from its opening. One that has been used or idle may have died
   * unseen.
   */
  isNew = true;
  /** Whether it is waiting for the server, or sending to it. */
  isInExchange = false;
  /** Whether it must not carry another mail. */
  isSpent = false;
  /** Whether it lacks TLS or extensions only because the server deferred STARTTLS or EHLO. */
  isDowngraded = false;
  readonly #socket: Socket;
  #idleSince = this.openedAt;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(server: Server, socket: Socket) {
    this.server = server;
    this.#socket = socket;
    this.wire = new Wire(socket, server.newListener());
  }

  get info(): ServerInfo {
    return this.capabilities.info;
  }

  /** Whether it can carry another mail, as far as is known without asking the server. */
  get isUsable(): boolean {
    const maxMails = Math.min(this.server.pool.maxMessages, this.capabilities.maxMails);
    const isExpired = this.isDowngraded && performance.now() - this.openedAt > DOWNGRADED_LIFE_MS;
    return this.wire.isOpen && !this.isSpent && !isExpired && this.transactionsBegun < maxMails;
  }

  /** Sends RSET if the session needs it, or has long been idle. False if it cannot carry a mail. */
  async getReady(signal: AbortSignal | undefined): Promise<boolean> {
    const { pool, timeouts } = this.server;
    if (!this.isUsable) return false;
    if (!this.needsReset && performance.now() - this.#idleSince < pool.safeIdleMs) return true;
    const silenceTimeoutMs = (): number => Math.min(PROBE_WAIT_MS, timeouts.socketMs);
    const reset = this.exchange({ signal, silenceTimeoutMs }, (wire) => wire.ask("RSET"));
    const isReady = await reset.then(isPositive, () => false);
    this.needsReset = !isReady;
    this.isSpent = !isReady;
    this.#idleSince = performance.now();
    return isReady;
  }

  /** Runs `work`. Its waits on the wire reject with the signal's reason, or with a `timeout`. */
  async exchange<T>(options: ExchangeOptions, work: (wire: Wire) => Promise<T>): Promise<T> {
    const { signal } = options;
    signal?.throwIfAborted();
    const watchdog = this.#startWatchdog(options);
    const stopListening = onAbort(signal, () => {
      if (options.mayAbort?.() ?? true) this.wire.fail(signal?.reason);
    });
    this.isInExchange = true;
    try {
      return await work(this.wire);
    } finally {
      this.isInExchange = false;
      clearInterval(watchdog);
      stopListening();
    }
  }

  /**
   * Counts timer ticks and not elapsed time, so that a blocked event loop is not taken for a silent
   * server.
   */
  #startWatchdog(options: ExchangeOptions): NodeJS.Timeout {
    const { wire, server } = this;
    const { greetingMs, socketMs, acceptMs } = server.timeouts;
    const tickMs = Math.ceil(Math.min(greetingMs, socketMs, acceptMs) / 10);
    let seen = wire.traffic;
    let silentMs = 0;
    return setInterval(() => {
      silentMs = wire.traffic === seen ? silentMs + tickMs : 0;
      seen = wire.traffic;
      const timeoutMs = options.silenceTimeoutMs?.() ?? socketMs;
      if (silentMs >= socketMs && silentMs % socketMs < tickMs) options.onSilence?.();
      if (silentMs >= timeoutMs) wire.fail(silenceError(server.name, timeoutMs));
    }, tickMs);
  }

  /**
   * Calls `onTimeout` after `idleTimeoutMs`. Until then, neither timer nor socket keeps the process
   * alive.
   */
  startIdling(onTimeout: () => void): void {
    this.#idleSince = performance.now();
    this.#idleTimer = setTimeout(onTimeout, this.server.pool.idleTimeoutMs);
    // An app's own stream may lack `unref`, and so may a timer outside Node.
    (this.#idleTimer as Partial<NodeJS.Timeout>).unref?.();
    (this.#socket as Partial<Socket>).unref?.();
  }

  stopIdling(): void {
    clearTimeout(this.#idleTimer);
    (this.#socket as Partial<Socket>).ref?.();
  }

  /** Says QUIT, and closes whether or not the server answers. */
  async quit(): Promise<void> {
    if (this.wire.isOpen) {
      const timer = setTimeout(() => this.destroy(), QUIT_WAIT_MS);
      await this.wire.ask("QUIT").catch(() => undefined);
      clearTimeout(timer);
    }
    this.destroy();
  }

  destroy(): void {
    this.wire.destroy();
    this.#socket.destroy();
  }
}
