/// <reference types="node" preserve="true" />
export { forward, reply } from "./answer";
export type { ParsedAddress } from "./fields";
export type { MailHeaders } from "./headers";
export type { MailSource, ReadLimits } from "./limits";
export { parseMail, type ParsedAttachment, type ParsedMail } from "./parse-mail";
export { readParts, type MailPart } from "./read-parts";
