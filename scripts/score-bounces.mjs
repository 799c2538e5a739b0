// Scores parseBounce on a folder of mails with an expected.json. docs/reference/reading.md has the method.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseBounce } from "postwright/read";

const [folder, flag] = process.argv.slice(2);
if (!folder) throw new Error("Usage: node scripts/score-bounces.mjs <folder> [--misses]");
const scores = new Map();
let wronglySuppressed = 0;

function score(measure, isRight, ...details) {
  const [right, all] = scores.get(measure) ?? [0, 0];
  scores.set(measure, [right + Number(isRight), all + 1]);
  if (!isRight && flag === "--misses") console.log(measure, ...details);
}

for (const mail of JSON.parse(readFileSync(join(folder, "expected.json"), "utf8")).mails) {
  const { file, kind, originalMessageId } = mail;
  const bounce = await parseBounce(readFileSync(join(folder, file)));
  const given = bounce?.recipients ?? [];
  if (kind === "none") score("ordinary mail", bounce === undefined, file);
  if (originalMessageId)
    score(
      "Message-ID",
      bounce?.originalMessageId === originalMessageId,
      file,
      bounce?.originalMessageId,
      originalMessageId,
    );
  const unmatched = new Set(given);
  for (const wanted of mail.recipients.filter(({ address }) => address)) {
    const found = given.find(
      ({ address, forwardedTo }) =>
        [address, forwardedTo].includes(wanted.address) || address === wanted.alias,
    );
    unmatched.delete(found);
    score(
      "recipient",
      found !== undefined,
      file,
      bounce?.kind,
      given.map(({ address }) => address).join(),
      wanted.address,
    );
    const details = [
      file,
      found?.reason,
      wanted.reason,
      found?.status,
      found?.response.slice(0, 200),
    ];
    if (wanted.reason)
      score(
        "reason",
        [wanted.reason, ...(wanted.alsoAccepted ?? [])].includes(found?.reason),
        ...details,
      );
    if (wanted.suppress !== null)
      score("suppress", found?.suppress === wanted.suppress, ...details);
    if (wanted.suppress && kind === "bounce") score("hard bounce", found?.suppress === true, file);
    if (wanted.suppress === false && found?.suppress) wronglySuppressed++;
  }
  if (mail.recipients.every(({ address }) => address))
    for (const { address } of [...unmatched].filter(({ suppress }) => suppress)) {
      wronglySuppressed++;
      if (flag) console.log("not listed", file, address);
    }
}
for (const [measure, [right, all]] of scores)
  console.log(`${measure}: ${right} of ${all}, ${((100 * right) / all).toFixed(1)}%`);
console.log(`wrongly suppressed: ${wronglySuppressed}`);
