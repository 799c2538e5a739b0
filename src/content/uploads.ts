import { isUtf8 } from "node:buffer";
import { isUint8Array } from "node:util/types";
import { CHARSET_NAME } from "./media-type";

/** A file as multer gives it, in memory or on disk. */
export interface Upload {
  readonly originalname: string;
  readonly mimetype?: string;
  readonly buffer?: Uint8Array;
  readonly path?: string;
}

export function isBlob(value: unknown): value is Blob {
  return /^\[object (Blob|File)\]$/.test(Object.prototype.toString.call(value));
}

/**
 * Whether it is what a browser sends for a file input with no file chosen: no bytes and no name.
 * Some frameworks fill in the name "blob" or "undefined".
 */
export function isUnusedInput(value: unknown): boolean {
  const { size, name, originalname = name } = Object(value) as Record<string, unknown>;
  const isUpload =
    isBlob(value) || (typeof value === "object" && value !== null && "originalname" in value);
  return isUpload && size === 0 && ["", "blob", "undefined"].includes(originalname as string);
}

/**
 * @internal A file object, and the type that its uploader claimed. The claim is used only if the
 * file's name gives no type.
 */
export interface UploadInfo {
  readonly file: unknown;
  readonly claimedType?: unknown;
}

/**
 * @internal Turns a `File`, an upload or an attachment from `parseMail` into a file object. Others
 * stay as they are.
 */
export function describeUpload(input: unknown, isInline: boolean): UploadInfo {
  if (isBlob(input)) return { file: { content: input } };
  if (typeof input !== "object" || input === null) return { file: input };
  const { originalname, mimetype, buffer, path, inline, cid, ...rest } = input as Record<
    string,
    unknown
  >;
  if (typeof originalname === "string") {
    const source = isUint8Array(buffer) ? { content: buffer } : { path };
    return {
      file: { ...source, filename: withoutMojibake(originalname), cid },
      claimedType: mimetype,
    };
  }
  if (typeof inline !== "boolean" || !isUint8Array(rest.content)) return { file: input };
  // This is an attachment from parseMail. Its name, type and charset come from a stranger, so those
  // that would fail our checks are shortened or dropped, and the file can still be forwarded.
  const { contentType, charset, filename } = rest;
  return {
    file: {
      ...rest,
      cid: isInline ? cid : undefined,
      filename: typeof filename === "string" ? filename.slice(-1_000) : filename,
      contentType: /^[\w.+-]{1,100}\/[\w.+-]{1,100}$/.test(contentType as string)
        ? contentType
        : undefined,
      charset: CHARSET_NAME.test(charset as string) ? charset : undefined,
    },
  };
}

/** multer reads a UTF-8 file name as Latin-1, so "Zoë" arrives as "ZoÃ«". This undoes that. */
function withoutMojibake(name: string): string {
  const bytes = Buffer.from(name, "latin1");
  return !/[^\0-\xff]/.test(name) && isUtf8(bytes) ? bytes.toString() : name;
}
