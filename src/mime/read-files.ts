import { problemsOf, type InternalProblem } from "../errors";
import { LIMITS } from "../base/limits";
import { readFileInput, type FileRules } from "../content/file-input";
import { FilePart } from "./file-part";
import { tooManyParts } from "./tree";
import { invalidFile } from "./load-files";
import { isUnusedInput } from "../content/uploads";

/** Reads files to add to `before`. What is wrong goes to `problems`. */
export function readFiles(
  field: "attachments" | "inline",
  inputs: readonly unknown[],
  before: readonly FilePart[],
  problems: InternalProblem[],
  rules: FileRules = {},
): readonly FilePart[] {
  const flat = inputs.flat().filter((input) => !isUnused(input));
  if (before.length + flat.length > LIMITS.parts) {
    problems.push(tooManyParts(field));
    return before;
  }
  const files = [...before];
  for (const input of flat) {
    try {
      files.push(new FilePart(readFileInput(input, { ...rules, isInline: field === "inline" })));
    } catch (error) {
      const invalidValue = isOnDisk(input) ? undefined : invalidFile(input);
      for (const problem of problemsOf(field, error)) problems.push({ ...problem, invalidValue });
    }
  }
  return files;
}

function isUnused(input: unknown): boolean {
  const { content, filename } = Object(input) as Record<string, unknown>;
  return isUnusedInput(input) || (isUnusedInput(content) && !filename);
}

/** Whether it comes from multer's disk storage. That is the app's mistake, not the visitor's. */
function isOnDisk(input: unknown): boolean {
  return typeof input === "object" && input !== null && "originalname" in input && "path" in input;
}
