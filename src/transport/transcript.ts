import { debuglog } from "node:util";
import { sanitizeForLog } from "../base/sanitize";
import { safeCallback } from "../base/warn";

/** One line of an SMTP conversation. It holds no password or token, and of a mail only its size. */
export interface TranscriptLine {
  /** Counts a sender's connections, from 1. */
  readonly connection: number;
  readonly from: "client" | "server";
  readonly text: string;
}

/** @internal Receives the lines of one connection. */
export type TranscriptListener = (from: TranscriptLine["from"], text: string) => void;

const debug = debuglog("postwright");

/** @internal As `NODE_DEBUG` and `--verbose` print it. */
export function formatLine({ connection, from, text }: TranscriptLine): string {
  return `${connection} ${from === "client" ? "C" : "S"}: ${text}`;
}

/** @internal Gives a listener for each new connection, or undefined where nobody listens. */
export function transcriber(
  transcript: ((line: TranscriptLine) => unknown) | undefined,
): () => TranscriptListener | undefined {
  // workerd says that every debug log is enabled.
  const isDebugging = debug.enabled && Boolean(process.env.NODE_DEBUG);
  let count = 0;
  const tell = transcript && safeCallback("The transcript function", transcript);
  return () => {
    if (!transcript && !isDebugging) return undefined;
    count++;
    const connection = count;
    return (from, text) => {
      const line = { connection, from, text: sanitizeForLog(text, 2_000) };
      if (isDebugging) debug("%s", formatLine(line));
      tell?.(line);
    };
  };
}
