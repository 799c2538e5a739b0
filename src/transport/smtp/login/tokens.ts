import { unescape } from "node:querystring";
import { messageOf, reasonOf } from "../../../errors";
import { MASK } from "../../secrets";
import type { RefreshAuth, TokenAuth } from "../server";
import { warnProcess } from "../../../base/warn";

const GOOGLE = "https://oauth2.googleapis.com/token";
// A token is renewed this long before it expires, so that it cannot expire during the login.
const MARGIN_MS = 10_000;

// The errors of RFC 6749 §5.2, with access_denied, RFC 8707's invalid_target and Microsoft's
// invalid_resource.
const FINAL_ERROR =
  /\b(?:invalid_(?:grant|client|scope|request|resource|target)|unauthorized_client|unsupported_grant_type|access_denied)\b/;

/**
 * Whether the token endpoint refused the credentials, so that asking again cannot help. An app's
 * token function throws whatever its OAuth library threw, so OAuth's error code can only be looked
 * for in the message, as in "invalid_grant: Token has been expired or revoked".
 */
export function isFinalTokenError(error: unknown): boolean {
  return FINAL_ERROR.test(messageOf(error));
}

/** Where a login's access tokens come from. */
export interface Tokens {
  get(): Promise<string>;
  /** Forgets a token that a server refused. False if there can be no other. */
  drop(token: string): boolean;
  /** The secrets other than access tokens, to be masked in errors. */
  secrets(): unknown[];
}

/** A token function of our own that keeps its token, and so must hear when it is refused. */
export type CachingTokenFunction = (() => Promise<string>) & {
  onTokenRefused?: (token: string) => void;
};

export function tokensFor(auth: TokenAuth | RefreshAuth, timeoutMs: number): Tokens {
  if ("refreshToken" in auth) return new Refresher(auth, timeoutMs);
  const { accessToken } = auth;
  return {
    async get() {
      const token: unknown = typeof accessToken === "function" ? await accessToken() : accessToken;
      if (typeof token === "string" && token !== "") return token;
      throw new Error("the accessToken function must return a string");
    },
    drop(token) {
      if (typeof accessToken !== "function") return false;
      (accessToken as CachingTokenFunction).onTokenRefused?.(token);
      return true;
    },
    secrets: () => [],
  };
}

interface Grant {
  readonly access_token?: unknown;
  readonly refresh_token?: unknown;
  readonly expires_in?: unknown;
  readonly error?: unknown;
  readonly error_description?: unknown;
}

function tokenRequestFor(accessUrl: string): { url: URL; headers: Record<string, string> } {
  const url = new URL(accessUrl);
  // `fetch` would add ";charset=UTF-8", which some endpoints refuse.
  const headers: Record<string, string> = { "Content-Type": "application/x-www-form-urlencoded" };
  // `fetch` refuses a URL that has credentials in it.
  if (url.username || url.password) {
    const credentials = `${unescape(url.username)}:${unescape(url.password)}`;
    headers.Authorization = `Basic ${Buffer.from(credentials).toString("base64")}`;
    url.username = "";
    url.password = "";
  }
  return { url, headers };
}

/** Exchanges a refresh token, once for all connections. */
class Refresher implements Tokens {
  readonly #auth: RefreshAuth;
  readonly #timeoutMs: number;
  #refreshToken: string;
  #current: { readonly token: string; readonly expires: number } | undefined;
  #fetching: Promise<string> | undefined;

  constructor(auth: RefreshAuth, timeoutMs: number) {
    this.#auth = auth;
    this.#timeoutMs = timeoutMs;
    this.#refreshToken = auth.refreshToken;
    if (auth.accessToken)
      this.#current = { token: auth.accessToken, expires: auth.expires || Infinity };
  }

  get(): Promise<string> {
    if (this.#current && this.#current.expires - MARGIN_MS > Date.now())
      return Promise.resolve(this.#current.token);
    this.#fetching ??= this.#fetch().finally(() => {
      this.#fetching = undefined;
    });
    return this.#fetching;
  }

  drop(token: string): boolean {
    if (this.#current?.token === token) this.#current = undefined;
    return true;
  }

  secrets(): unknown[] {
    const { clientSecret, refreshToken, accessUrl = GOOGLE } = this.#auth;
    return [clientSecret, refreshToken, this.#refreshToken, unescape(new URL(accessUrl).password)];
  }

  async #fetch(): Promise<string> {
    const { clientId, clientSecret, accessUrl = GOOGLE } = this.#auth;
    const body = new URLSearchParams({
      client_id: clientId,
      refresh_token: this.#refreshToken,
      grant_type: "refresh_token",
    });
    if (clientSecret) body.set("client_secret", clientSecret);
    const { url, headers } = tokenRequestFor(accessUrl);
    const response = await fetch(url, {
      method: "POST",
      headers,
      body,
      signal: AbortSignal.timeout(this.#timeoutMs),
    });
    const grant = Object(await response.json().catch(() => undefined)) as Grant;
    const {
      access_token: token,
      refresh_token: rotated,
      error,
      error_description: description,
    } = grant;
    if (typeof token !== "string" || token === "") {
      const said = [error, description].filter((part) => typeof part === "string").join(": ");
      throw new Error(said || `the token endpoint answered ${response.status} with none`);
    }
    this.#current = { token, expires: Date.now() + (Number(grant.expires_in) * 1_000 || Infinity) };
    // RFC 6749 §6: once there is a new refresh token, the old one may be revoked.
    if (typeof rotated === "string" && rotated !== "" && rotated !== this.#refreshToken)
      await this.#rotate(rotated);
    return token;
  }

  async #rotate(token: string): Promise<void> {
    this.#refreshToken = token;
    try {
      await this.#auth.onRefreshToken?.(token);
    } catch (error) {
      const reason = reasonOf(error).replaceAll(token, MASK);
      warnProcess(`onRefreshToken threw, so the new token may be lost: ${reason}`);
    }
  }
}
