import { onAbort } from "../../../base/abort";
import { IS_WORKERD } from "../../../base/runtime";
import type { DeliveryError } from "../../../errors";
import { silenceError } from "../../delivery-errors";
import type { Server } from "../server";
import type { Session } from "../session";
import { countSender } from "./many-senders";
import { OpeningBackoff } from "./opening-backoff";
import { ServerHealth } from "./server-health";
import { WaitingLine } from "./waiting-line";

/** How long `close` lets an opening finish, so that it can end with QUIT. */
const CLOSE_WAIT_MS = 1_000;

/** A send that waits for a session. */
interface Waiter {
  resolve(session: Session): void;
  reject(error: Error): void;
}

interface IdleSession {
  readonly session: Session;
  /** Ends the session after `idleTimeoutMs`. */
  readonly timer: NodeJS.Timeout;
}

/**
 * The sessions to one server. The pool opens them, and a send only waits for one, so a failed
 * opening belongs to no send. docs/architecture.md lists the rules.
 */
export class Pool {
  readonly #server: Server;
  readonly #openSession: (signal: AbortSignal) => Promise<Session>;
  readonly #waiting = new WaitingLine<Waiter>();
  /** Sends whose last session failed. They go first, and get a new session if one can be opened. */
  readonly #waitingForNew = new WaitingLine<Waiter>();
  /** Every session that is idle, in use or closing. */
  readonly #sessions = new Set<Session>();
  readonly #idle: IdleSession[] = [];
  readonly #openings = new Map<AbortController, Promise<void>>();
  readonly #closings = new Set<Promise<void>>();
  readonly #backoff = new OpeningBackoff();
  #backoffTimer: NodeJS.Timeout | undefined;
  readonly #health: ServerHealth;

  constructor(server: Server, openSession: (signal: AbortSignal) => Promise<Session>) {
    this.#server = server;
    this.#openSession = openSession;
    this.#health = new ServerHealth(server.timeouts.socketMs);
  }

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  /** Waits for a session, which must be given back with `release`. */
  acquire(signal: AbortSignal | undefined, prefersNew = false): Promise<Session> {
    signal?.throwIfAborted();
    const line = prefersNew ? this.#waitingForNew : this.#waiting;
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, () => {
        line.delete(waiter);
        reject(signal?.reason as Error);
        // An opening that hangs would hold up the next send, too.
        if (this.#waiterCount === 0) this.#cancelOpenings();
        this.#dispatch();
      });
      const waiter: Waiter = {
        resolve(session) {
          stopListening();
          resolve(session);
        },
        reject(error) {
          stopListening();
          reject(error);
        },
      };
      line.add(waiter);
      this.#dispatch();
    });
  }

  /** Takes a session back. `refusal` is the server's word that this session was one too many. */
  release(session: Session, refusal?: DeliveryError): void {
    session.isReused = true;
    if (session.isUsable) this.#offer(session);
    else this.#end(session, refusal);
  }

  /** Takes in a session that was opened elsewhere, if there is room for it. */
  adopt(session: Session): void {
    if (this.#size >= this.#server.pool.maxOpen) session.isSpent = true;
    this.#add(session);
    this.release(session);
  }

  /** Notes that the server has answered a mail on this session, with whatever reply. */
  recordAnswer(session: Session): void {
    this.#health.recordWork();
    this.#backoff.recordMail(session.openedAt);
  }

  /** Notes that a session has been silent for `socketMs`. If no other works, the waiting sends fail. */
  readonly recordSilence = (): void => {
    const { name, timeouts } = this.#server;
    if (this.#idle.length === 0 && this.#health.judgeSilence())
      this.#failWaiters(silenceError(name, timeouts.socketMs));
  };

  /** Ends all sessions. Call it when no send is waiting or has a session. */
  async close(): Promise<void> {
    const timer = setTimeout(() => this.#cancelOpenings(), CLOSE_WAIT_MS);
    await Promise.all(this.#openings.values());
    clearTimeout(timer);
    while (this.#idle.length > 0) this.#end(this.#takeIdle(-1));
    await Promise.all(this.#closings);
  }

  get #size(): number {
    return this.#sessions.size + this.#openings.size;
  }

  get #waiterCount(): number {
    return this.#waiting.size + this.#waitingForNew.size;
  }

  get #hasRoom(): boolean {
    return this.#size < Math.min(this.#server.pool.maxOpen, this.#backoff.allowedSessions);
  }

  /** Runs after every change: gives idle sessions to waiting sends, and opens sessions for the rest. */
  #dispatch(): void {
    while (this.#idle.length > 0 && this.#waiterCount > 0) {
      const line = this.#lineForUsedSession();
      if (line.size === 0) break;
      // The session that was used last is the most likely to be alive.
      const session = this.#takeIdle(-1);
      if (session.isUsable) {
        this.#health.recordWork();
        line.shift()?.resolve(session);
      } else {
        this.#end(session);
      }
    }
    while (this.#openings.size < this.#waiterCount && this.#hasRoom) this.#open();

    clearTimeout(this.#backoffTimer);
    if (this.#openings.size >= this.#waiterCount) return;
    const { pauseLeftMs } = this.#backoff;
    if (pauseLeftMs > 0) this.#backoffTimer = setTimeout(() => this.#dispatch(), pauseLeftMs + 1);
  }

  #lineForUsedSession(): WaitingLine<Waiter> {
    if (this.#waitingForNew.size === 0) return this.#waiting;
    const isNewOneComing = this.#openings.size + this.#closings.size > 0 || this.#hasRoom;
    return isNewOneComing ? this.#waiting : this.#waitingForNew;
  }

  #open(): void {
    const opening = new AbortController();
    const startedAt = performance.now();
    const settled = this.#openSession(opening.signal).then(
      (session) => {
        this.#openings.delete(opening);
        this.#add(session);
        this.#backoff.recordOpening(this.#sessions.size);
        const waiter = this.#waitingForNew.shift() ?? this.#waiting.shift();
        if (waiter) waiter.resolve(session);
        else this.release(session);
        this.#dispatch();
      },
      (error: Error) => {
        this.#openings.delete(opening);
        if (!opening.signal.aborted) this.#recordFailedOpening(error, startedAt);
        this.#dispatch();
      },
    );
    this.#openings.set(opening, settled);
  }

  #recordFailedOpening(error: Error, startedAt: number): void {
    const { pauseMs, isDown } = this.#health.judgeFailedOpening(
      error,
      startedAt,
      this.#waiterCount,
    );
    if (this.#sessions.size > 0) {
      this.#backoff.recordFailure(this.#size);
    } else if (this.#openings.size > 0) {
      // The openings under way decide. If more were begun, there might always be one under way.
      this.#backoff.recordFailure(0);
    } else {
      this.#backoff.restart(pauseMs);
      if (isDown) this.#failWaiters(error);
    }
  }

  #failWaiters(error: Error): void {
    for (const line of [this.#waitingForNew, this.#waiting])
      while (line.size > 0) line.shift()?.reject(error);
    clearTimeout(this.#backoffTimer);
  }

  /** Gives a free session to a waiting send, or keeps it idle, or ends it. */
  #offer(session: Session): void {
    const { maxIdle, idleTimeoutMs } = this.#server.pool;
    session.idleSince = performance.now();
    const waiter = this.#lineForUsedSession().shift();
    if (waiter) {
      waiter.resolve(session);
    } else if (this.#idle.length >= maxIdle && this.#waiterCount === 0) {
      this.#end(session);
    } else {
      const expire = (): void =>
        this.#end(this.#takeIdle(this.#idle.findIndex((entry) => entry.session === session)));
      const timer = setTimeout(expire, idleTimeoutMs);
      // Neither the timer nor the socket may keep the process alive.
      (timer as Partial<NodeJS.Timeout>).unref?.();
      session.setIdle(true);
      this.#idle.push({ session, timer });
    }
    this.#dispatch();
  }

  #takeIdle(index: number): Session {
    const [{ session, timer }] = this.#idle.splice(index, 1) as [IdleSession];
    clearTimeout(timer);
    session.setIdle(false);
    return session;
  }

  /** The session keeps its place until it has closed, so that the server never sees more than `maxOpen`. */
  #end(session: Session, refusal?: DeliveryError): void {
    const closing = session.quit().then(() => {
      this.#closings.delete(closing);
      this.#remove(session);
      if (refusal) this.#recordFailedOpening(refusal, session.openedAt);
      this.#dispatch();
    });
    this.#closings.add(closing);
  }

  #cancelOpenings(): void {
    for (const opening of this.#openings.keys()) opening.abort();
  }

  #add(session: Session): void {
    this.#sessions.add(session);
    if (this.#sessions.size === 1 && !IS_WORKERD) countSender(this.#server.name, 1);
  }

  #remove(session: Session): void {
    this.#sessions.delete(session);
    if (this.#sessions.size === 0 && !IS_WORKERD) countSender(this.#server.name, -1);
  }
}
