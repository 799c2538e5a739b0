/**
 * The delay after `failures` failures in a row. It is `firstMs` after the first, and doubles with
 * each further failure, up to `maxMs`.
 */
export function doubling(firstMs: number, failures: number, maxMs: number): number {
  // The exponent is capped because a `firstMs` of 0, times Infinity, would be NaN.
  return Math.min(firstMs * 2 ** Math.min(failures - 1, 40), maxMs);
}

/**
 * A doubling delay plus up to 50% of random jitter, so that sends which failed together do not all
 * retry together.
 */
export function retryDelay(
  { minDelayMs, maxDelayMs }: { readonly minDelayMs: number; readonly maxDelayMs: number },
  failures: number,
): number {
  // The doubling stops at two thirds of the maximum, so that the longest delays have jitter too.
  const base = doubling(minDelayMs, failures, Math.max(minDelayMs, maxDelayMs / 1.5));
  return Math.min(maxDelayMs, Math.round(base * (1 + Math.random() / 2)));
}
