import { reasonOf } from "../errors";

/** Emits a process warning, for an error that has no caller to be thrown to. */
export function warnProcess(message: string): void {
  process.emitWarning(message, "PostwrightWarning");
}

/**
 * Wraps an app's callback so that it cannot fail or delay its caller. What it throws or rejects
 * with becomes a process warning.
 */
export function safeCallback<T>(name: string, callback: (value: T) => unknown): (value: T) => void {
  return (value) => {
    const called = new Promise((resolve) => resolve(callback(value)));
    called.catch((error: unknown) => warnProcess(`${name} threw: ${reasonOf(error)}`));
  };
}
