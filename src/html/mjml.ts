import { ExplainedError } from "../base/explanation";

/** Throws if a tag of this name shows that the markup is MJML. */
export function refuseMjml(tag: string): void {
  if (!/^mj(?:ml|-body|-section|-column|-text)$/.test(tag)) return;
  throw new ExplainedError({
    reason: "this is MJML, which no mail client shows.",
    hint: {
      api: "Turn it into HTML first, as with the transform option of loadTemplates.",
      cli: "Turn it into HTML first, with the transform of a --config module.",
    },
  });
}
