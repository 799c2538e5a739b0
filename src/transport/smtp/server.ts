import type { Duplex } from "node:stream";
import type { ConnectionOptions } from "node:tls";
import type { TranscriptListener } from "../transcript";

/** How a connection is encrypted. Certificates are verified in every mode that encrypts. */
export type TlsMode = "implicit" | "starttls" | "opportunistic" | "none";

/** A login with a password. */
export interface PasswordAuth {
  readonly user: string | undefined;
  /** Undefined, as from an unset environment variable, throws a `ConfigError`. */
  readonly pass: string | undefined;
  /** Forces one method. By default the first of these that the server offers. */
  readonly method?: "PLAIN" | "LOGIN" | "CRAM-MD5";
}

/**
 * An XOAUTH2 login. A function is called for each new connection, and again if the token is
 * refused.
 */
export interface TokenAuth {
  readonly user: string | undefined;
  readonly accessToken: string | (() => string | Promise<string>);
  readonly method?: "XOAUTH2";
}

/** An XOAUTH2 login whose tokens are fetched and renewed with a refresh token. */
export interface RefreshAuth {
  readonly user: string | undefined;
  readonly clientId: string;
  readonly clientSecret?: string;
  readonly refreshToken: string;
  /** The token endpoint. By default Google's. */
  readonly accessUrl?: string;
  /** A token to use until it expires or is refused. */
  readonly accessToken?: string;
  /** When `accessToken` expires, in milliseconds since 1970. */
  readonly expires?: number;
  /** Called with a new refresh token from the endpoint. Store it: the old one may stop working. */
  readonly onRefreshToken?: (token: string) => unknown;
  readonly method?: "XOAUTH2";
}

/** The ways to log in. */
export type Auth = PasswordAuth | TokenAuth | RefreshAuth;

/**
 * Gives a socket that is connected to this server. The signal aborts when it is no longer wanted.
 */
export type Connect = (target: {
  readonly host: string;
  readonly port: number;
  readonly signal: AbortSignal;
}) => Duplex | Promise<Duplex>;

/** @internal One server's settings, checked and complete. */
export interface Server {
  readonly host: string;
  readonly port: number;
  /** `host:port`, for errors. */
  readonly name: string;
  readonly tls: TlsMode;
  readonly tlsOptions: ConnectionOptions | undefined;
  readonly clientName: string | undefined;
  readonly auth: Auth | undefined;
  /** The login method that a preset names. */
  readonly preferredMethod: string | undefined;
  readonly connect: Connect | undefined;
  readonly maxRecipients: number;
  readonly isSes: boolean;
  /** Whether a server that offers STARTTLS must also accept it, even where no login follows. */
  readonly neverDowngrade: boolean;
  readonly newListener: () => TranscriptListener | undefined;
  readonly pool: Readonly<
    Record<"maxOpen" | "maxIdle" | "safeIdleMs" | "idleTimeoutMs" | "maxMessages", number>
  >;
  readonly timeouts: Readonly<Record<"connectMs" | "greetingMs" | "socketMs" | "acceptMs", number>>;
}
