import * as original from "nodemailer";
import { createTransport } from "./create-transport";

export { createTransport };
export { fromNodemailer, type NodemailerTransporter } from "./from-nodemailer";
export { toNodemailer } from "./to-nodemailer";
export type {
  SendMailOptions,
  SentMessageInfo,
  Transport,
  Transporter,
  TransportOptions,
} from "nodemailer";

// These two are constants, since Node's `import` does not find a re-export in our CommonJS build.

/** nodemailer's own function, which makes an account at the Ethereal test service. */
export const createTestAccount = original.createTestAccount;
/** nodemailer's own function, which gives the address of a mail's page at Ethereal. */
export const getTestMessageUrl = original.getTestMessageUrl;

/** The same functions as nodemailer's default export has. */
const nodemailer = { createTransport, createTestAccount, getTestMessageUrl };

export default nodemailer;
