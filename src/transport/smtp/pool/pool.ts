import { onAbort } from "../../../base/abort";
import { IS_WORKERD } from "../../../base/runtime";
import { silenceError } from "../../delivery-errors";
import type { Server } from "../server";
import type { Session } from "../session";
import { countSender } from "./many-senders";
import { ServerHealth } from "./server-health";
import { WaitingLine } from "./waiting-line";

/** An opening that takes longer than this may be hanging. */
const SLOW_OPENING_MS = 1_000;

/** A send that waits for a session. */
interface Waiter {
  /** Whether it would rather wait for a session that is being opened than take a used one. */
  prefersNew: boolean;
  resolve(session: Session): void;
  reject(error: Error): void;
}

/**
 * Where a send joins the line. With "front-for-new" it would rather have a new session than a used
 * one.
 */
export type Priority = "back" | "front" | "front-for-new";

type OpenSession = (signal: AbortSignal | undefined, isPoolEmpty: boolean) => Promise<Session>;

/**
 * The sessions to one server. The pool opens them, and a send only waits for one, so a failed
 * opening belongs to no send. docs/architecture.md lists the rules.
 */
export class Pool {
  /** How many sessions it has ever had. */
  sessionsOpened = 0;
  readonly #server: Server;
  readonly #openSession: OpenSession;
  readonly #health: ServerHealth;
  readonly #line = new WaitingLine<Waiter>();
  /** Every session that is idle, in use or closing. */
  readonly #sessions = new Set<Session>();
  /** The last one was used last, and so is the most likely to be alive. */
  #idle: Session[] = [];
  readonly #openings = new Map<AbortController, Promise<void>>();
  readonly #closings = new Set<Promise<void>>();
  #timer: NodeJS.Timeout | undefined;

  constructor(server: Server, openSession: OpenSession) {
    this.#server = server;
    this.#openSession = openSession;
    this.#health = new ServerHealth(server.timeouts.socketMs);
  }

  /** Waits for a session, which must be given back with `release`. */
  async acquire(signal: AbortSignal | undefined, priority: Priority): Promise<Session> {
    signal?.throwIfAborted();
    this.#health.assertWorthWaiting();
    let waiter!: Waiter;
    const served = new Promise<Session>((resolve, reject) => {
      waiter = { prefersNew: priority === "front-for-new", resolve, reject };
    });
    this.#line.add(waiter, priority === "back" ? "back" : "front");
    this.#dispatch();

    const takeAny = (): void => {
      waiter.prefersNew = false;
      this.#dispatch();
    };
    const timer = waiter.prefersNew ? setTimeout(takeAny, SLOW_OPENING_MS) : undefined;
    const [oldestOpening] = this.#openings.keys();
    const stopListening = onAbort(signal, () => {
      // An opening that has outlasted the first send in line would hold up the next ones too.
      const [first] = this.#line;
      if (first === waiter) oldestOpening?.abort();
      this.#line.delete(waiter);
      waiter.reject(signal?.reason as Error);
      this.#dispatch();
    });
    try {
      return await served;
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }

  /**
   * As `acquire`, but the session is opened for this call, if need be in the place of a used one.
   */
  async acquireNew(signal: AbortSignal | undefined): Promise<Session> {
    this.#health.endPause();
    const old = await this.acquire(signal, "back");
    if (old.isNew) return old;
    try {
      await old.quit();
      const session = await this.#openSession(signal, false);
      this.#add(session);
      return session;
    } finally {
      this.release(old);
    }
  }

  /** Takes a session back. `refusal` is the server's word that this session was one too many. */
  release(session: Session, refusal?: Error): void {
    session.isNew = false;
    if (session.isUsable) this.#keep(session);
    else this.#end(session, refusal);
  }

  /** Notes that the server has answered a mail on this session, with whatever reply. */
  recordAnswer(session: Session): void {
    this.#health.recordAnswer(session.openedAt);
  }

  /**
   * Notes that a session has been silent for `socketMs`. If no other may work, the waiting sends
   * fail.
   */
  readonly recordSilence = (): void => {
    const { name, timeouts } = this.#server;
    const isOneOpening = this.#openings.size > 0 && !this.#health.isBackingOff;
    // A session that is idle, or held by a send that waits for the rate limit, may well work.
    const isOneFree = [...this.#sessions].some((one) => one.isUsable && !one.isInExchange);
    if (!isOneFree && !isOneOpening && this.#health.recordSilence())
      this.#failWaiters(silenceError(name, timeouts.socketMs));
    this.#dispatch();
  };

  /** Ends all sessions. Call it when no send is waiting or has a session. */
  async close(): Promise<void> {
    const timer = setTimeout(this.#cancelOpenings, SLOW_OPENING_MS);
    await Promise.all(this.#openings.values());
    clearTimeout(timer);
    for (const session of this.#idle) this.#end(session);
    await Promise.all(this.#closings);
  }

  get #size(): number {
    return this.#sessions.size + this.#openings.size;
  }

  /**
   * Runs after every change. It gives idle sessions to waiting sends, and opens sessions for the
   * rest.
   */
  #dispatch(): void {
    const { maxOpen, maxIdle } = this.#server.pool;
    const { sessions: allowed, pauseMs } = this.#health.allowance();
    const limit = Math.min(maxOpen, allowed);
    // The place that comes after the pause counts too, since a retry waits for at most a second.
    const places = Math.min(maxOpen, pauseMs > 0 ? allowed + 1 : allowed);
    const hasFreePlace = this.#sessions.size - this.#closings.size < places;
    this.#handOut(hasFreePlace || this.#openings.size > 0);
    while (this.#openings.size < this.#line.size && this.#size < limit) this.#open();
    while (this.#line.size === 0 && this.#idle.length > maxIdle)
      this.#end(this.#idle[0] as Session);

    clearTimeout(this.#timer);
    if (this.#openings.size < this.#line.size && pauseMs > 0) {
      this.#timer = setTimeout(() => this.#dispatch(), pauseMs + 1);
    } else if (this.#openings.size > 0 && this.#line.size === 0) {
      // An opening that nobody waits for must not keep the process alive.
      this.#timer = setTimeout(this.#cancelOpenings, SLOW_OPENING_MS);
    }
  }

  /**
   * While a new session is coming, retries that prefer one are passed over, up to a pool's worth.
   */
  #handOut(isNewOneComing: boolean): void {
    const maxPassedOver = isNewOneComing ? this.#server.pool.maxOpen : 0;
    let passedOver = 0;
    for (const waiter of this.#line) {
      const session = this.#idle.at(-1);
      if (!session) return;
      if (waiter.prefersNew && !session.isNew && passedOver < maxPassedOver) {
        passedOver++;
        continue;
      }
      this.#idle.pop();
      session.stopIdling();
      this.#line.delete(waiter);
      waiter.resolve(session);
    }
  }

  #open(): void {
    const opening = new AbortController();
    const startedAt = performance.now();
    const settled = this.#openSession(opening.signal, this.#size === 0).then(
      (session) => {
        this.#openings.delete(opening);
        this.#add(session);
        this.#keep(session);
        // If nobody took it at once, it may die unseen like any idle session.
        if (this.#idle.at(-1) === session) session.isNew = false;
      },
      (error: Error) => {
        this.#openings.delete(opening);
        const wasSlow = performance.now() - startedAt > SLOW_OPENING_MS;
        if (!opening.signal.aborted) this.#recordFailedOpening(error, wasSlow);
        this.#dispatch();
      },
    );
    this.#openings.set(opening, settled);
  }

  #recordFailedOpening(error: Error, wasSlow: boolean): void {
    if (this.#size === 0) {
      const reasonDown = this.#health.recordLastFailure(error, this.#line.size);
      if (reasonDown) this.#failWaiters(reasonDown);
      return;
    }
    // If slow failures were followed by new openings, one would always be under way, and no send
    // would end.
    const shouldRunOut = wasSlow && this.#sessions.size === 0;
    this.#health.recordFailure(error, shouldRunOut ? 0 : this.#size);
  }

  readonly #cancelOpenings = (): void => {
    for (const opening of this.#openings.keys()) opening.abort();
  };

  #failWaiters(error: Error): void {
    for (const waiter of this.#line) {
      this.#line.delete(waiter);
      waiter.reject(error);
    }
  }

  #add(session: Session): void {
    this.#sessions.add(session);
    this.sessionsOpened++;
    this.#health.recordOpening(this.#sessions.size);
    if (this.#sessions.size === 1 && !IS_WORKERD) countSender(this.#server.name, 1);
  }

  #keep(session: Session): void {
    session.startIdling(() => this.#end(session));
    this.#idle.push(session);
    this.#dispatch();
  }

  /**
   * The session keeps its place until it has closed, so that the server never sees more than
   * `maxOpen`.
   */
  #end(session: Session, refusal?: Error): void {
    session.stopIdling();
    this.#idle = this.#idle.filter((other) => other !== session);
    const closing = session.quit().then(() => {
      this.#closings.delete(closing);
      this.#sessions.delete(session);
      if (this.#sessions.size === 0 && !IS_WORKERD) countSender(this.#server.name, -1);
      if (refusal) this.#recordFailedOpening(refusal, false);
      this.#dispatch();
    });
    this.#closings.add(closing);
  }
}
