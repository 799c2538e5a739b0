/** What a reply answers. `end` is the end of the data. */
export type SmtpStep =
  "greeting" | "hello" | "starttls" | "auth" | "mail" | "rcpt" | "data" | "end" | "reset";

/** A server's reply. */
export interface Reply {
  /** The code of the last line, or 0 if the reply has no code. */
  readonly code: number;
  /** The enhanced status code of RFC 3463, such as `5.1.1`. */
  readonly status: string | undefined;
  /** The whole reply, with its codes. Lines are joined by "\n". */
  readonly text: string;
}

/** RFC 3463: a bad mailbox or a bad domain in the address of the sender. */
export const SENDER_STATUS = /^.\.1\.[78]$/;

export function readReply(text: string): Reply {
  const last = text.slice(text.lastIndexOf("\n") + 1);
  const [, code = 0, status] =
    /^([2-5]\d\d)(?!\d)(?:[ -]#?([245]\.\d{1,3}\.\d{1,3})(?![\d.]))?/.exec(
      /^\d{3}/.test(last) ? last : text,
    ) ?? [];
  return { code: Number(code), status, text };
}

export function isPositive({ code }: Reply): boolean {
  return code >= 200 && code < 300;
}
