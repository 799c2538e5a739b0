// Output for a terminal. What it is given may come from a server, and so hold escape sequences.
import { sanitizeForLog } from "../base/sanitize";

const MAX_CELL_LENGTH = 400;
const MAX_PADDED_WIDTH = 40;
const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
] as const;

/** Rows in columns. A long cell pushes the rest of its own row aside, and widens no other. */
export function table(rows: readonly (readonly (string | number)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => sanitizeForLog(String(cell), MAX_CELL_LENGTH)));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, { length }] of row.entries())
      widths[column] = Math.max(widths[column] ?? 0, Math.min(length, MAX_PADDED_WIDTH));
  }
  const lineOf = (row: string[]): string =>
    row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ");
  return cells.map((row) => lineOf(row).trimEnd()).join("\n");
}

/** JSON in which the control and invisible characters that JSON allows are escaped too. */
export function safeJson(value: unknown): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, undefined, 2).replace(/[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu, (found) =>
    found.split("").map(escape).join(""),
  );
}

/** A time span in its largest unit that counts at least two, such as "90 s" or "3 h". */
export function duration(ms: number): string {
  const [unit, size] = UNITS.find(([, length]) => ms >= 2 * length) ?? ["s", 1_000];
  return `${Math.floor(ms / size)} ${unit}`;
}
