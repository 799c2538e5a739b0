/// <reference types="node" preserve="true" />
export { Address } from "./address/address";
export type { AddressInput, Mailbox } from "./address/mailboxes";
export type { ComposedMail, Dsn, Envelope, Warning } from "./compose/composed-mail";
export type { Protection } from "./compose/protection";
export type { RawEnvelope, RawSource } from "./compose/raw-mail";
export type { Schema } from "./compose/data/standard-schema";
export {
  ConfigError,
  DeliveryError,
  MailError,
  MessageError,
  ParseError,
  type DeliveryCode,
  type DeliveryDetails,
  type ParseCode,
  type Problem,
  type Reason,
  type Rejection,
  type Stage,
} from "./errors";
export {
  loadTemplates,
  type LocaleOptions,
  type TemplateFiles,
  type TemplateOptions,
  type Templates,
} from "./loader/load-templates";
export type { AlternativeInput } from "./message/body-inputs";
export type { ComposeOptions } from "./message/composable";
export type { FrozenMessage } from "./message/message";
export type { Unsubscribe } from "./message/header-inputs";
export { Message, type TextInput } from "./message/message";
export type {
  FileInput,
  FileObject,
  FileOptions,
  InlineInput,
  TransferEncoding,
} from "./content/file-input";
export type { Content } from "./content/source";
export type { BulkItem, BulkOptions, BulkResult } from "./sender/bulk";
export type {
  FailedEvent,
  Receipt,
  RetryEvent,
  SenderEvents,
  SendOptions,
  SentEvent,
} from "./sender/receipt";
export { send } from "./sender/send";
export { Sender } from "./sender/sender";
export type {
  DkimSettings,
  PoolSettings,
  RateLimit,
  RetrySettings,
  SenderSettings,
  ServerSettings,
  TimeoutSettings,
} from "./sender/settings/settings";
export type { Helper } from "./template/helpers/helper";
export { fromNodemailer, type NodemailerTransporter } from "./nodemailer/from-nodemailer";
export type { TranscriptLine } from "./transport/transcript";
export type { Auth, TlsMode } from "./transport/smtp/server";
export type { ServerInfo, Transport, TransportResult } from "./transport/transport";
export type { Form } from "./compose/data/form-data";
