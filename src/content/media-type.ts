import { extname } from "node:path";
import { parameter } from "../encoding/parameters";
import { FieldWriter } from "../encoding/header-field";
import { describeValue } from "../base/sanitize";
import { lazy } from "../base/lazy";
import { stringOf } from "../base/options";

const mimeTypes = lazy(() => require("mime-types") as typeof import("mime-types"));

/** A checked Content-Type, in lower case but for the values. */
export interface MediaType {
  readonly type: string;
  readonly parameters: Readonly<Record<string, string>>;
}

/** The form of a charset's name, whether or not the charset is known. */
export const CHARSET_NAME = /^[\w.:+-]{1,40}$/;

const TOKEN = "[\\w!#$&+.^`|~-]{1,127}";
const TYPE = new RegExp(`^${TOKEN}/${TOKEN}`);
const PARAMETER = new RegExp(`^ *; *(${TOKEN}) *= *(?:"([^"\\\\]*)"|([^\\s";]+))`);

/** Throws unless it is `type/subtype` with well-formed parameters. */
export function parseMediaType(input: unknown): MediaType {
  const text = stringOf('"contentType"', input, 900);
  let rest = text.trim();
  const type = TYPE.exec(rest)?.[0] ?? "";
  const parameters: Record<string, string> = {};
  rest = rest.slice(type.length);
  for (let match = PARAMETER.exec(rest); match; match = PARAMETER.exec(rest)) {
    const [whole, name = "", quotedValue, bareValue] = match;
    parameters[name.toLowerCase()] = quotedValue ?? bareValue ?? "";
    rest = rest.slice(whole.length);
  }
  if (type === "" || !/^ *;?$/.test(rest) || /[\0-\x1f\x7f]/.test(text)) {
    throw new Error(`${describeValue(text)} is not a content type. Write it as "application/pdf".`);
  }
  return { type: type.toLowerCase(), parameters };
}

/** A field such as Content-Type: a value, then items joined by semicolons. */
export function structuredField(name: string, items: readonly string[]): string {
  const field = new FieldWriter(name);
  items.forEach((item, index) => {
    const lines = (index < items.length - 1 ? `${item};` : item).split("\r\n ");
    for (const line of lines) field.item(line);
  });
  return field.end();
}

export function contentTypeField({ type, parameters }: MediaType, ...more: string[]): string {
  const items = Object.entries(parameters).flatMap(([name, value]) => parameter(name, value));
  return structuredField("Content-Type", [type, ...items, ...more]);
}

export function isTextType(type: string): boolean {
  return /^text\/|[/+](?:json|xml)$/.test(type);
}

export function typeByName(filename: string | undefined): string | undefined {
  const type = filename && mimeTypes().lookup(extname(filename));
  return type && type !== "application/octet-stream" ? type : undefined;
}

/** The usual ending for a type, with its dot, or "". */
export function extensionOf(type: string): string {
  const extension = mimeTypes().extension(type);
  return extension ? `.${extension}` : "";
}

const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^\x89PNG\r\n\x1a\n/, "image/png"],
  [/^\xff\xd8\xff/, "image/jpeg"],
  [/^GIF8[79]a/, "image/gif"],
  [/^RIFF.{4}WEBP/s, "image/webp"],
  [/^%PDF-/, "application/pdf"],
  [/^PK(\x03\x04|\x05\x06)/, "application/zip"],
];

export function typeByFirstBytes(bytes: Buffer): string | undefined {
  const start = bytes.toString("latin1", 0, 12);
  return SIGNATURES.find(([signature]) => signature.test(start))?.[1];
}
