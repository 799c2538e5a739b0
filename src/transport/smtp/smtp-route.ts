import { IS_WORKERD } from "../../base/runtime";
import { DeliveryError } from "../../errors";
import { meaningBehind, SmtpReplyError } from "../delivery-errors";
import type { Attempt, Route } from "../route";
import type { ServerInfo } from "../transport";
import { assertSupported, nextBatch } from "./envelope";
import { openSession } from "./handshake";
import { Login } from "./login/login";
import { Pool, type Priority } from "./pool/pool";
import type { Server } from "./server";
import type { Session } from "./session";
import { transact } from "./transaction";

/** How often one attempt may be told that its session is one too many, at no cost. */
const MAX_SESSION_REFUSALS = 10;

/** What is left to do in one attempt. */
interface Remaining {
  recipients: readonly string[];
  /** How many recipients the server has been seen to take in one transaction of this attempt. */
  maxRecipients: number;
  acquireRateLimit: Attempt["acquireRateLimit"];
}

/** Delivery to one SMTP server, over a pool of sessions. */
export class SmtpRoute implements Route {
  readonly name: string;
  readonly replacesIds: boolean;
  readonly #server: Server;
  readonly #login: Login | undefined;
  readonly #pool: Pool;

  constructor(server: Server) {
    this.name = server.name;
    this.replacesIds = server.isSes;
    this.#server = server;
    this.#login = server.auth && new Login(server.auth, server);
    this.#pool = this.#newPool();
  }

  attempt(attempt: Attempt): Promise<void> {
    return this.#withPool((pool) => this.#attemptWith(pool, attempt));
  }

  /** Opens a new session, since a used one proves nothing about the login today. */
  verify(signal: AbortSignal | undefined): Promise<ServerInfo> {
    return this.#withPool(async (pool) => {
      const session = await pool.acquireNew(signal);
      pool.release(session);
      const { info } = session;
      return { ...info, extensions: [...info.extensions], authMethods: [...info.authMethods] };
    });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #newPool(): Pool {
    const server = this.#server;
    const login = this.#login;
    return new Pool(server, (signal, isPoolEmpty) =>
      login ? login.openSession(signal, isPoolEmpty && !IS_WORKERD) : openSession(server, signal),
    );
  }

  #withPool<T>(work: (pool: Pool) => Promise<T>): Promise<T> {
    if (!IS_WORKERD) return work(this.#pool);
    // A socket cannot outlive its request there, so each call has a pool of its own.
    const pool = this.#newPool();
    return work(pool).finally(() => pool.close());
  }

  async #attemptWith(pool: Pool, attempt: Attempt): Promise<void> {
    const remaining: Remaining = {
      recipients: attempt.ledger.owed,
      maxRecipients: this.#server.maxRecipients,
      acquireRateLimit: attempt.acquireRateLimit,
    };
    let priority: Priority = attempt.followsError ? "front-for-new" : "back";
    let sessionRefusals = 0;
    let sessionsOpenedAtFreeRetry = -1;
    while (remaining.recipients.length > 0) {
      const session = await pool.acquire(attempt.signal, priority);
      let sessionRefusal: DeliveryError | undefined;
      try {
        await sendOn(session, pool, attempt, remaining);
      } catch (error) {
        if (!(error instanceof DeliveryError)) throw error;
        if (error.retryable) session.isSpent = true;
        remaining.recipients = remaining.recipients.filter((one) => attempt.ledger.owes(one));
        if (meaningBehind(error)?.kind === "too-many-connections") {
          sessionRefusal = error;
          sessionRefusals++;
          if (sessionRefusals > MAX_SESSION_REFUSALS) throw error;
        } else {
          if (error.cause instanceof SmtpReplyError) pool.recordAnswer(session);
          // A mail that is always deferred must not end every session while no new ones open.
          const isRepeat = pool.sessionsOpened === sessionsOpenedAtFreeRetry;
          if (session.isNew || isRepeat || !mayBeWornOut(error)) throw error;
          sessionsOpenedAtFreeRetry = pool.sessionsOpened;
        }
      } finally {
        pool.release(session, sessionRefusal);
      }
      // A new session would only be one too many again.
      priority = sessionRefusal ? "front" : "front-for-new";
    }
  }
}

/**
 * Sends to the remaining recipients, in as many transactions as it takes and the session allows.
 */
async function sendOn(
  session: Session,
  pool: Pool,
  attempt: Attempt,
  remaining: Remaining,
): Promise<void> {
  assertSupported(session, attempt.mail, remaining.recipients);
  if (remaining.acquireRateLimit) {
    await remaining.acquireRateLimit();
    remaining.acquireRateLimit = undefined;
    // The wait may have been long enough for the server to close the session.
    if (session.isNew && !session.isUsable) return;
  }
  while (remaining.recipients.length > 0) {
    if (!session.isNew && !(await session.getReady(attempt.signal))) return;
    const { batch, rest } = nextBatch(session, remaining.recipients, remaining.maxRecipients);
    const { accepted, overflow } = await transact(session, attempt, batch, pool.recordSilence);
    pool.recordAnswer(session);
    session.isNew = false;
    // Without this, each transaction would name all the recipients that are left.
    if (overflow.at(-1) === batch.at(-1)) remaining.maxRecipients = accepted;
    remaining.recipients = overflow.concat(rest);
  }
}

/**
 * Whether the error may only mean that a used session had died, or had carried all the mails that
 * the server allows. A reply to the data, or a limit for the day, would be the same on a new
 * session.
 */
function mayBeWornOut({ retryable, cause }: DeliveryError): boolean {
  if (!(cause instanceof SmtpReplyError)) return retryable;
  return retryable && cause.step !== "end" && cause.meaning.kind !== "sending-limit";
}
