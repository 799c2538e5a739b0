const ROUNDS = 15;
const ROUND_MS = 300;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

let serial = 0;

/** Calls of `work` a second, `lanes` at once. Each call gets a number that no other had. */
async function rate(work, lanes, roundMs) {
  const started = performance.now();
  let done = 0;
  const lane = async () => {
    while (performance.now() - started < roundMs) {
      await work(serial++);
      done++;
    }
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  return (done * 1000) / (performance.now() - started);
}

/**
 * Runs the sides in alternating rounds, after two to warm up. Gives each side's rate in each round.
 */
export async function race(sides, lanes = 1, roundMs = ROUND_MS) {
  const rates = sides.map(() => []);
  for (let round = -2; round < ROUNDS; round++) {
    const order = round % 2 === 0 ? [...sides.keys()] : [...sides.keys()].reverse();
    for (const side of order) {
      const measured = await rate(sides[side], lanes, roundMs);
      if (round >= 0) rates[side].push(measured);
    }
  }
  return rates;
}

/** Prints the median rates, and the median and range of the rounds' ratios. */
export function report(work, ours, theirs) {
  const ratios = ours.map((value, round) => value / theirs[round]);
  const [middle, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map(
    (ratio) => ratio.toFixed(ratio < 1 ? 2 : 1),
  );
  const perSecond = (rates) => `${Math.round(median(rates))}/s`.padStart(9);
  console.log(
    `${work.padEnd(44)}${perSecond(ours)}${perSecond(theirs)}  ${middle.padStart(5)}x  (${least} to ${most})`,
  );
}
