import { loadTemplates } from "postwright";
import { z } from "zod";
import { usePackages } from "./packages.js";
import files from "./templates.generated.js";

let templates;

export async function welcome() {
  await usePackages();
  templates ??= loadTemplates(files, {
    inlineCss: true,
    schemas: { welcome: z.object({ name: z.string() }) },
  });
  return (await templates)
    .message("welcome")
    .from("shop@example.com")
    .attach({ filename: "a.csv", content: "a,b" });
}
