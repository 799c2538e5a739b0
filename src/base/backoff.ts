/** The pause after so many failures in a row: `firstMs`, doubled for each further one, up to `maxMs`. */
export function doubling(firstMs: number, failures: number, maxMs: number): number {
  // The exponent is capped because 0 * Infinity is NaN.
  return Math.min(firstMs * 2 ** Math.min(failures - 1, 40), maxMs);
}

/** A doubling pause with up to half added at random, so that those who failed together do not return together. */
export function retryDelay(
  { minDelayMs, maxDelayMs }: { readonly minDelayMs: number; readonly maxDelayMs: number },
  failures: number,
): number {
  // The doubling stops short of the cap, so that the longest pauses still differ from each other.
  const base = doubling(minDelayMs, failures, Math.max(minDelayMs, maxDelayMs / 1.5));
  return Math.min(maxDelayMs, Math.round(base * (1 + Math.random() / 2)));
}
