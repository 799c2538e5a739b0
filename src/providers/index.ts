/// <reference types="node" preserve="true" />
export type { FieldAttachment } from "./content";
export { fieldsOf, type MailFields } from "./fields";
export { mailgun, type MailgunOptions } from "./mailgun";
export type { ProviderOptions } from "./options";
export { postmark, type PostmarkOptions } from "./postmark";
export type { ProviderTransport } from "./provider";
export { resend } from "./resend";
export { sendgrid } from "./sendgrid";
