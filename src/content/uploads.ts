import { isUtf8 } from "node:buffer";
import { isUint8Array } from "node:util/types";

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

/** What a browser sends for a file input that was left alone. Some frameworks give it a name. */
export function isUnusedInput(value: unknown): boolean {
  const { size, name, originalname = name } = Object(value) as Record<string, unknown>;
  const isUpload =
    isBlob(value) || (typeof value === "object" && value !== null && "originalname" in value);
  return isUpload && size === 0 && ["", "blob", "undefined"].includes(originalname as string);
}

/** @internal A file's description, and the type that its sender claimed, which counts only if its name tells none. */
export interface UploadInfo {
  readonly file: unknown;
  readonly claimedType?: unknown;
}

/** @internal Turns a `File`, an upload or an attachment from `parseMail` into a file object. Others stay as they are. */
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
  // Whatever a stranger's mail says about its part, the part can be passed on.
  const { contentType, charset, filename } = rest;
  return {
    file: {
      ...rest,
      cid: isInline ? cid : undefined,
      filename: typeof filename === "string" ? filename.slice(-1_000) : filename,
      contentType: /^[\w.+-]{1,100}\/[\w.+-]{1,100}$/.test(contentType as string)
        ? contentType
        : undefined,
      charset: /^[\w.:+-]{1,40}$/.test(charset as string) ? charset : undefined,
    },
  };
}

/** multer reads the UTF-8 of a file's name as Latin-1. */
function withoutMojibake(name: string): string {
  const bytes = Buffer.from(name, "latin1");
  return !/[^\0-\xff]/.test(name) && isUtf8(bytes) ? bytes.toString() : name;
}
