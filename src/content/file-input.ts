import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { disk } from "../base/disk";
import { singleLine } from "../encoding/text";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { assertOptions, oneOf, stringOf } from "../base/options";
import { FileSource } from "./file-source";
import { CHARSET_NAME, parseMediaType, typeByName, type MediaType } from "./media-type";
import { decodeDataUrl } from "./misread-content";
import { discard, sourceOf, type Content, type Source } from "./source";
import { describeUpload, isBlob, type UploadInfo, type Upload } from "./uploads";

/**
 * How content is written for the wire. `"auto"` is quoted-printable for bodies, base64 for files.
 */
export type TransferEncoding = "auto" | "quoted-printable" | "base64";

/** What can be said about a file besides its content. */
export interface FileOptions {
  /** The name that the recipient sees. By default that of the path. */
  readonly filename?: string;
  /** By default from the file name, else from the first bytes. */
  readonly contentType?: string;
  /** The charset that the bytes are in. A string is written in it, by default in UTF-8. */
  readonly charset?: string;
  readonly description?: string;
  readonly encoding?: TransferEncoding;
  /** The content is already in `encoding`. It is checked, not encoded again. */
  readonly encoded?: boolean;
}

/** A file given by its path or its content. */
export type FileObject = FileOptions &
  (
    | { readonly path: string | URL; readonly content?: undefined }
    | { readonly content: Content; readonly path?: undefined }
  );

/** An attachment: a path, or a {@link FileObject}. */
export type FileInput = string | URL | FileObject;

/** A `File`, multer's upload object, or an attachment from `parseMail`. */
export type ReceivedFile =
  | Blob
  | Upload
  | {
      readonly content: Uint8Array;
      readonly inline: boolean;
      readonly filename?: string | undefined;
    };

/** A file that the HTML shows by `cid:` and this id. */
export type InlineInput = FileObject & { readonly cid: string };

/** A file as the caller described it, checked. */
export interface FileSpec {
  readonly source: Source;
  readonly filename: string | undefined;
  /** `type` is "" where only the first bytes can tell. */
  readonly mediaType: MediaType;
  readonly description: string | undefined;
  readonly encoding: TransferEncoding;
  readonly encoded: boolean;
  /**
   * Whether the content is a string of base64 with `encoding: "base64"` but without `encoded`. In
   * nodemailer that means "encoded already", so it gets a warning.
   */
  readonly looksEncoded: boolean;
  readonly cid: string | undefined;
  /** The original input, if a function of the data returned it. It may be a visitor's upload. */
  readonly upload: unknown;
  /** The caller's function, if the content comes from one. */
  readonly factory: unknown;
}

/** What a setter asks of its files. */
export interface FileRules {
  /** True if the file needs a cid, and false if it must not have one. If unset, either will do. */
  readonly isInline?: boolean;
  /** False for a file from a function of the data, where a visitor could choose the path. */
  readonly mayBePath?: boolean;
}

type Fields = Record<string, unknown>;

const KEYS = "path content filename contentType charset description encoding encoded cid".split(
  " ",
);
const MAX_FILENAME = 2_000;
const CLAIMED_TYPE = /^([\w.+-]{1,100}\/[\w.+-]{1,100})(?:; ?charset=([\w-]{1,40}))?/;

/** Checks a caller's file. If something is wrong, it closes the file's stream and throws. */
export function readFileInput(input: unknown, rules: FileRules = {}): FileSpec {
  try {
    const spec = readSpec(describeUpload(input, rules.isInline ?? true), rules);
    return rules.mayBePath === false ? { ...spec, upload: input } : spec;
  } catch (error) {
    discard((Object(input) as { content?: unknown }).content ?? input);
    throw error;
  }
}

function assertAllowed({ cid, path }: Fields, { isInline, mayBePath = true }: FileRules): void {
  if (isInline === true && cid === undefined)
    throw new Error('An inline item needs a cid, as in { path, cid: "logo" }.');
  if (isInline === false && cid !== undefined)
    throw new Error("A file with a cid is an inline item. Add it with embed().");
  if (!mayBePath && path !== undefined) {
    throw new Error(
      "A function of the data gave a path, which is never read, since a visitor may have shaped it. Give a File or { content, filename }; with multer, use its memory storage.",
    );
  }
}

function readSpec({ file: input, claimedType }: UploadInfo, rules: FileRules): FileSpec {
  if (ArrayBuffer.isView(input) || typeof (input as { pipe?: unknown })?.pipe === "function") {
    throw new Error("Content needs a name: pass { content, filename }.");
  }
  const file = (typeof input === "string" || isUrl(input) ? { path: input } : input) as Fields;
  assertOptions(file, KEYS);
  assertAllowed(file, rules);
  if ((file.path === undefined) === (file.content === undefined)) {
    throw new Error('A file needs "path" or "content", and only one of them.');
  }
  const path = file.path === undefined ? undefined : readPath(file.path);
  // A File knows its name and type, and a stream from the file system its path.
  const own = Object(typeof file.content === "object" ? file.content : null) as Fields;
  const ownPath = [path, own.path, own.name].find((name) => typeof name === "string");
  const ownName = isBlob(own) ? (own as Partial<File>).name : ownPath && basename(ownPath);
  const name = file.filename ?? ownName ?? "";
  const filename = singleLine(stringOf('"filename"', name, MAX_FILENAME)) || undefined;

  const encoding = readEncoding(file.encoding);
  const encoded = oneOf('"encoded"', file.encoded ?? false, [true, false]);
  if (encoded && encoding === "auto") {
    throw new Error('With "encoded", say which it is: encoding: "base64" or "quoted-printable".');
  }
  // Browsers give "" for a type that they do not know, and mime.lookup gives false.
  const given = file.contentType ? parseMediaType(file.contentType) : undefined;
  const claimed = claimedType ?? own.type;
  const [, blobType, blobCharset] =
    CLAIMED_TYPE.exec(typeof claimed === "string" ? claimed : "") ?? [];
  const named = given?.type ?? typeByName(filename) ?? typeByName(path) ?? blobType?.toLowerCase();
  const url =
    typeof file.content === "string" ? decodeDataUrl(file.content, named ?? "") : undefined;
  const type = named ?? url?.type ?? "";
  const charset = readCharset(file.charset || given?.parameters.charset || blobCharset);
  const text = typeof file.content === "string" && !encoded ? file.content : undefined;
  return {
    filename,
    mediaType: { type, parameters: { ...given?.parameters, ...(charset && { charset }) } },
    description:
      file.description == null
        ? undefined
        : singleLine(stringOf('"description"', file.description, LIMITS.headerLength)),
    encoding,
    encoded: encoded && !url,
    upload: undefined,
    factory: typeof file.content === "function" ? file.content : undefined,
    looksEncoded:
      encoding === "base64" &&
      /^[A-Za-z0-9+/\r\n]{12,}={0,2}$/.test(text?.slice(0, 1_000).trimEnd() ?? ""),
    cid: file.cid === undefined ? undefined : readCid(file.cid),
    // This comes last, so that a stream is taken over only after every check has passed.
    source:
      path === undefined
        ? sourceOf(url?.bytes ?? withDataUrls(file.content, type), encoded ? undefined : charset)
        : new FileSource(path),
  };
}

/** A function may give a `data:` URL too. */
function withDataUrls(content: unknown, type: string): unknown {
  if (typeof content !== "function") return content;
  return async () => {
    const made: unknown = await (content as () => unknown)();
    return (typeof made === "string" && decodeDataUrl(made, type)?.bytes) || made;
  };
}

export function readEncoding(value: unknown): TransferEncoding {
  return oneOf('"encoding"', value ?? "auto", ["auto", "quoted-printable", "base64"] as const);
}

/** @internal */
export function isUrl(value: unknown): value is URL {
  return Object.prototype.toString.call(value) === "[object URL]";
}

function readPath(value: unknown): string {
  const path = isUrl(value) ? value.href : stringOf('"path"', value, LIMITS.textLength);
  if (path.startsWith("file://")) return fileURLToPath(path);
  if (path === "" || /^(?:https?:\/\/|data:)/i.test(path)) {
    throw new Error(
      `${describeValue(path)} is not a path, and nothing is fetched. Pass the bytes, or a data: URL, as "content".`,
    );
  }
  return disk().path.resolve(path);
}

function readCharset(value: unknown): string | undefined {
  if (value === undefined || CHARSET_NAME.test(stringOf('"charset"', value))) {
    return value as string | undefined;
  }
  throw new Error(`${describeValue(value)} is not a charset. Write it as "utf-8" or "iso-8859-1".`);
}

function readCid(value: unknown): string {
  const cid = stringOf('"cid"', value, 900).replace(/^<(.*)>$/, "$1");
  if (/^[!-;=?-~]+$/.test(cid)) return cid;
  throw new Error(
    `The cid ${describeValue(value)} must be ASCII, with no blanks or line breaks, such as "logo".`,
  );
}
