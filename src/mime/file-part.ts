import { textField } from "../encoding/header-field";
import { legacyName, parameter } from "../encoding/parameters";
import type { FileSpec } from "../content/file-input";
import {
  contentTypeField,
  extensionOf,
  structuredField,
  typeByFirstBytes,
} from "../content/media-type";
import { assertNotMisread } from "../content/misread-content";
import { isStored, type Stored } from "../content/segments";
import { wasText } from "../content/source";
import { spool, Spooled, type LoadContext } from "../content/spool";
import { encodeInMemory, encoderFor, encodeStored, firstBytes, fitsSevenBit } from "./transfer";
import type { Leaf } from "./leaf";

const OCTET_STREAM = "application/octet-stream";

/** A part whose content comes from a source. Content that stays the same is encoded once. */
export class FilePart {
  readonly kind = "file";
  readonly #spec: FileSpec;
  /** An alternative body is neither an attachment nor inline. */
  readonly isBody: boolean;
  #last: { content: Buffer | Stored; leaf: Promise<Leaf> } | undefined;
  #constant: Leaf | undefined;

  constructor(spec: FileSpec, isBody = false) {
    this.#spec = spec;
    this.isBody = isBody;
  }

  get cid(): string | undefined {
    return this.#spec.cid;
  }

  /** What to call it in errors and summaries. */
  get label(): string {
    return this.#spec.filename ?? this.#spec.cid ?? "a file with no name";
  }

  /** Whether the two are known to differ. */
  differsFrom(other: FilePart): boolean {
    const [mine, theirs] = [this.#spec.source.bytes, other.#spec.source.bytes];
    return mine && theirs ? !mine.equals(theirs) : this.label !== other.label;
  }

  /** What the caller gave, if that may have come from a visitor. */
  get upload(): unknown {
    return this.#spec.upload;
  }

  /** What makes this file the same as another. Content that has to be read is known by where it comes from. */
  get identity(): unknown {
    const { source, ...rest } = this.#spec;
    return { ...rest, upload: undefined, content: source.bytes ?? source.origin ?? source };
  }

  get looksEncoded(): boolean {
    return this.#spec.looksEncoded;
  }

  /** The encoded part, if it is known and cannot change. */
  get constant(): Leaf | undefined {
    return this.#constant;
  }

  /** Reads the content as it is now. */
  async load(loading: LoadContext): Promise<Leaf> {
    const { source } = this.#spec;
    const content = await source.load(loading);
    if (source.loadsAnew || isStored(content)) {
      const release =
        source.loadsAnew && content instanceof Spooled ? () => content.release() : undefined;
      try {
        return { ...(await this.#encode(content, loading.signal)), release };
      } catch (error) {
        release?.();
        throw error;
      }
    }
    if (this.#last?.content !== content) this.#last = { content, leaf: this.#encode(content) };
    const leaf = await this.#last.leaf;
    if (source.bytes) this.#constant = leaf;
    return leaf;
  }

  /** Like `load`, but the result no longer depends on the source. */
  async snapshot(loading: LoadContext): Promise<Leaf> {
    const content = await this.#spec.source.load(loading);
    if (content === this.#last?.content) return this.#last.leaf;
    const own = !isStored(content) || content instanceof Spooled;
    return this.#encode(own ? content : await spool(content.open(), loading));
  }

  async #encode(content: Buffer | Stored, signal?: AbortSignal): Promise<Leaf> {
    const spec = this.#spec;
    // A name of no known type may be meant for such text. With no name and an `encoding`, it only warns.
    const isMeantAsBinary =
      spec.mediaType.type !== "" || (spec.filename === undefined && !spec.looksEncoded);
    if (!spec.encoded && !this.isBody && isMeantAsBinary) {
      const isUtf8Text =
        wasText(content) && /^utf-?8$/i.test(spec.mediaType.parameters.charset ?? "utf-8");
      assertNotMisread(await firstBytes(content), spec.mediaType.type, isUtf8Text);
    }
    const type = spec.mediaType.type || (await this.#guessType(content));
    // RFC 2046 §5.1 and §5.2.1 forbid encoding these; a global message (RFC 6532 §3.7) may be.
    const composite = /^(?:multipart\/|message\/(?!global))/.test(type);
    if (
      composite &&
      type.startsWith("message/") &&
      !spec.encoded &&
      (await fitsSevenBit(content))
    ) {
      return this.#leaf(type, type, "7bit", content, content);
    }
    const body = isStored(content)
      ? await encodeStored(spec, content, signal)
      : encodeInMemory(spec, content);
    return this.#leaf(composite ? OCTET_STREAM : type, type, encoderFor(spec).name, body, content);
  }

  async #guessType(content: Buffer | Stored): Promise<string> {
    const { encoded, encoding } = this.#spec;
    let start = await firstBytes(content);
    if (encoded && encoding === "base64")
      start = Buffer.from(start.toString("latin1", 0, 64), "base64");
    return typeByFirstBytes(start) ?? (wasText(content) && !encoded ? "text/plain" : OCTET_STREAM);
  }

  #leaf(
    type: string,
    trueType: string,
    encoding: string,
    body: Buffer | Stored,
    content: Buffer | Stored,
  ): Leaf {
    const { cid, description, encoded, mediaType } = this.#spec;
    const parameters: Record<string, string> = { ...mediaType.parameters };
    if (wasText(content) && !encoded && /^text\/|[/+](?:json|xml)$/.test(type))
      parameters.charset ??= "utf-8";
    const filename = this.#spec.filename ?? parameters.name ?? defaultName(cid, trueType);
    delete parameters.name;

    let headers = contentTypeField(
      { type, parameters },
      ...(this.isBody ? [] : [legacyName(filename)]),
    );
    headers += `Content-Transfer-Encoding: ${encoding}\r\n`;
    if (!this.isBody) {
      const disposition = cid === undefined ? "attachment" : "inline";
      headers += structuredField("Content-Disposition", [
        disposition,
        ...parameter("filename", filename, true),
      ]);
    }
    if (cid !== undefined) headers += `Content-ID: <${cid}>\r\n`;
    if (description) headers += textField("Content-Description", description);
    const markup = type.endsWith("html") && !encoded && !isStored(content) ? content : undefined;
    return { type, headers, encoding, body, markup };
  }
}

/** Clients show a part with no name as "noname", and cannot open it once saved. */
function defaultName(cid: string | undefined, type: string): string {
  const stem = cid?.replace(/@.*/, "").replace(/[^\w.-]/g, "_") || "attachment";
  return /\.[a-z]\w{1,3}$/i.test(stem) ? stem : stem + extensionOf(type);
}
