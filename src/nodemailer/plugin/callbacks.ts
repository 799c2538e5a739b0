import type { TransportCallback } from "nodemailer";

/**
 * Gives the result of `work` to nodemailer's callback. That happens outside the promise, so what
 * the app's callback throws is an uncaught exception, as it is with nodemailer.
 */
export function callBack<T>(work: Promise<T>, callback: TransportCallback<T>): void {
  work.then(
    (result) => process.nextTick(callback, null, result),
    (error: unknown) => process.nextTick(callback, error),
  );
}

/** A transport's `verify`, which takes a callback or gives a promise. */
export function verifier(
  check: () => Promise<true>,
): (callback?: TransportCallback<true>) => Promise<true> | void {
  return (callback) => (callback ? callBack(check(), callback) : check());
}
