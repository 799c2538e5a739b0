import { reasonOf } from "../errors";

/** For trouble that no caller is there to hear of. */
export function warnProcess(message: string): void {
  process.emitWarning(message, "PostwrightWarning");
}

/** An app's callback that can neither stop nor hold up its caller. What it throws or rejects with becomes a warning. */
export function safeCallback<T>(name: string, callback: (value: T) => unknown): (value: T) => void {
  return (value) =>
    void new Promise((resolve) => resolve(callback(value))).catch((error: unknown) =>
      warnProcess(`${name} threw: ${reasonOf(error)}`),
    );
}
