import { WrittenMail, type Envelope, type MailContent, type Warning } from "./composed-mail";

/** What `smime()` gives. Pass it as the `protect` of a `Sender`. */
export interface Protection {
  readonly kind: "S/MIME";
  /** @internal It takes and gives plain data, since the mail may be from another copy of this package. */
  apply(
    mail: UnprotectedMail,
    signal: AbortSignal | undefined,
  ): Promise<{ content: MailContent; warnings: Warning[] }>;
}

/** @internal */
export interface UnprotectedMail {
  readonly envelope: Envelope;
  readonly content: MailContent;
  readonly encrypt: boolean;
}

/** @internal Signs the mail, and encrypts it if that is asked for. */
export async function protect(
  mail: WrittenMail,
  protection: Protection,
  { encrypt = false, signal }: { encrypt?: boolean; signal: AbortSignal | undefined },
): Promise<WrittenMail> {
  const { envelope, messageId, dsn } = mail;
  const given = WrittenMail.contentOf(mail);
  try {
    const { content, warnings } = await protection.apply(
      { envelope, content: given, encrypt },
      signal,
    );
    return new WrittenMail(
      { envelope, messageId, dsn, warnings: [...mail.warnings, ...warnings] },
      { ...content, release: given.release },
    );
  } catch (error) {
    given.release?.();
    throw error;
  }
}
