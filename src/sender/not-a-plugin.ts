// nodemailer takes any object with `send` for a transport plugin, a Sender too. It then calls
// `send(mail, callback)`, drops the promise, and waits for the callback.
import { ConfigError } from "../errors";

type Callback = (error: unknown) => void;

/** Whether these arguments of `send` are nodemailer's mail and callback. */
export function isCallFromNodemailer(message: unknown, data: unknown): data is Callback {
  return typeof data === "function" && "mailer" in Object(message);
}

/** The error for a Sender or a queue that is given where a transport plugin is expected. */
export function notAPluginError(): ConfigError {
  return new ConfigError(
    "transport",
    'nodemailer cannot use a Sender or a queue directly. Pass toNodemailer(sender), from "postwright/nodemailer".',
  );
}

/** Gives the error to the callback. That also handles the rejection, which nodemailer would not. */
export function refuseNodemailer(callback: Callback): Promise<never> {
  const refusal = Promise.reject(notAPluginError());
  refusal.catch(callback);
  return refusal;
}
