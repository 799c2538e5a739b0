import { abortable, pause } from "../../../base/abort";
import { hintOf } from "../../../base/explanation";
import { DeliveryError, messageOf } from "../../../errors";
import { meaningOf } from "../../../reply/meaning";
import { isPositive, type Reply } from "../../../reply/reply";
import { sanitizeForLog, describeValue } from "../../../base/sanitize";
import { deliveryError, replyError, type SmtpReplyError } from "../../delivery-errors";
import { connectionLost } from "../../network-errors";
import { Secrets } from "../../secrets";
import type { Session } from "../session";
import { openSession } from "../handshake";
import { LoginGate } from "./login-gate";
import { authenticate } from "./sasl";
import type { Auth, Server } from "../server";
import { isFinalTokenError, tokensFor, type Tokens } from "./tokens";

const PASSWORD_METHODS = ["PLAIN", "LOGIN", "CRAM-MD5"];

/** Logs sessions in to one server, and keeps the secrets out of its errors. */
export class Login {
  readonly #auth: Auth;
  readonly #server: Server;
  readonly #tokens: Tokens | undefined;
  #gate = new LoginGate();
  /** The methods in the order that they are tried. One that the server does not know moves last. */
  #methods: readonly string[];

  constructor(auth: Auth, server: Server) {
    const { timeouts, preferredMethod } = server;
    this.#server = server;
    this.#auth = auth;
    this.#tokens = "pass" in auth ? undefined : tokensFor(auth, timeouts.socketMs);
    const preferred = PASSWORD_METHODS.filter((method) => method === preferredMethod);
    this.#methods = this.#tokens ? ["XOAUTH2"] : [...new Set([...preferred, ...PASSWORD_METHODS])];
  }

  /**
   * Opens a session and logs it in. With `needsTrial`, earlier logins no longer vouch for this one.
   */
  async openSession(signal: AbortSignal | undefined, needsTrial: boolean): Promise<Session> {
    if (needsTrial || this.#gate.hasFailed) this.#gate = new LoginGate();
    const gate = this.#gate;
    let session = await openSession(this.#server, signal);
    try {
      await gate.pass(signal, async () => {
        if (await this.#logIn(session, signal, false)) return;
        await session.quit();
        session = await openSession(this.#server, signal);
        await this.#logIn(session, signal, true);
      });
      return session;
    } catch (error) {
      if (signal?.aborted) session.destroy();
      else await session.quit();
      throw error;
    }
  }

  /**
   * Resolves to false if a token was refused and a fresh one may work. The caller tries that on a
   * new session, since the server may hang up now. With `isLastTry`, a refusal always throws.
   */
  async #logIn(
    session: Session,
    signal: AbortSignal | undefined,
    isLastTry: boolean,
  ): Promise<boolean> {
    const auth = this.#auth;
    const { name } = session.server;
    const methods = this.#usableMethods(session);
    const secret = "pass" in auth ? (auth.pass ?? "") : await this.#token(session.server, signal);
    const secrets = new Secrets([secret]);
    let reply: Reply | undefined;
    let lastMethod: string | undefined;
    try {
      for (const method of methods) {
        lastMethod = method;
        reply = await session.exchange({ signal }, (wire) =>
          authenticate(wire, secrets, method, auth.user ?? "", secret),
        );
        if (isPositive(reply)) return true;
        if (meaningOf("auth", reply).kind !== "unknown-method") break;
        this.#methods = [...this.#methods.filter((other) => other !== method), method];
      }
    } catch (error) {
      signal?.throwIfAborted();
      this.#tokens?.drop(secret);
      throw connectionLost(error, name);
    }
    const refusal = reply as Reply;
    if (this.#tokens?.drop(secret) && refusal.code >= 500 && !isLastTry) return false;
    const error = replyError("auth", refusal, `${name} as ${describeValue(auth.user)}`);
    (error.cause as SmtpReplyError).authMethod = lastMethod;
    throw error;
  }

  #usableMethods({ info, server }: Session): readonly string[] {
    // A forced method is tried even if the server does not list it.
    if (this.#auth.method) return [this.#auth.method];
    const methods = this.#methods.filter((name) => info.authMethods.includes(name));
    if (methods.length > 0) return methods;
    if (info.authMethods.length === 0)
      throw deliveryError(
        "auth",
        `${server.name} offers no login${info.encrypted ? "" : " without TLS"}.`,
        hintOf(
          "Check the port and tls, or leave out auth.",
          "Check the port, or take the login out of the URL.",
        ),
      );
    const offered = sanitizeForLog(info.authMethods.join(", "), 200);
    throw new DeliveryError(
      "auth",
      `${server.name} offers ${offered}, but these credentials need ${this.#methods.join(" or ")}. Change auth to match.`,
    );
  }

  async #token(
    { name, timeouts: { socketMs } }: Server,
    signal: AbortSignal | undefined,
  ): Promise<string> {
    const tokens = this.#tokens as Tokens;
    const finished = new AbortController();
    const late = pause(socketMs, finished.signal).then(() => {
      throw new DeliveryError(
        "timeout",
        `No access token came within ${socketMs} ms. Check auth.accessToken or auth.accessUrl.`,
      );
    });
    try {
      return await abortable(Promise.race([tokens.get(), late]), signal);
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof DeliveryError) throw error;
      const reason = sanitizeForLog(new Secrets(tokens.secrets()).mask(messageOf(error)));
      const retryable = !isFinalTokenError(error);
      const hint = retryable ? "Try again later." : "Check the credentials in auth.";
      throw new DeliveryError(
        "auth",
        `The login at ${name} got no access token: ${reason}. ${hint}`,
        { retryable, cause: new Error(reason) },
      );
    } finally {
      finished.abort();
    }
  }
}
