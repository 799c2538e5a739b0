import { hintOf, type Explanation } from "../base/explanation";
import { withCalendarMethod } from "../content/calendar";
import { isUtf8Label } from "../encoding/charsets/charsets";
import { textField } from "../encoding/header-field";
import { legacyName, parameter } from "../encoding/parameters";
import type { FileSpec } from "../content/file-input";
import {
  contentTypeField,
  extensionOf,
  isTextType,
  structuredField,
  typeByFirstBytes,
  typeByName,
  type MediaType,
} from "../content/media-type";
import { checkForMisreading } from "../content/misread-content";
import { isStored, type Stored } from "../content/segments";
import type { LoadedContent } from "../content/source";
import { spool, Spooled, type LoadContext } from "../content/spool";
import { asSevenBitMail } from "./attached-mail";
import { encodeInMemory, encoderFor, encodeStored, firstBytes, fitsSevenBit } from "./transfer";
import type { Leaf } from "./leaf";

const OCTET_STREAM = "application/octet-stream";

/** A part whose content comes from a source. Content that stays the same is encoded once. */
export class FilePart {
  readonly kind = "file";
  readonly #spec: FileSpec;
  /** An alternative body is neither an attachment nor inline. */
  readonly isBody: boolean;
  #last: { data: Buffer | Stored; leaf: Promise<Leaf> } | undefined;
  #constant: Leaf | undefined;

  constructor(spec: FileSpec, isBody = false) {
    this.#spec = spec;
    this.isBody = isBody;
  }

  /** The type as it was given or follows from the name, or "". */
  get type(): string {
    return this.#spec.mediaType.type;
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
    const mine = this.#spec.source.bytes;
    const theirs = other.#spec.source.bytes;
    return mine && theirs ? !mine.equals(theirs) : this.label !== other.label;
  }

  /** The original input, if it may be a visitor's upload. */
  get upload(): unknown {
    return this.#spec.upload;
  }

  /**
   * What is compared to tell whether two messages are equal. Content that has not been read is
   * compared by its path, Blob or function.
   */
  get identity(): unknown {
    const { source, ...rest } = this.#spec;
    return {
      ...rest,
      upload: undefined,
      content: rest.factory ?? source.bytes ?? source.origin ?? source,
    };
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
    const { data } = content;
    if (source.loadsAnew || isStored(data)) {
      const release =
        source.loadsAnew && data instanceof Spooled ? () => data.release() : undefined;
      try {
        return { ...(await this.#encode(content, loading.signal)), release };
      } catch (error) {
        release?.();
        throw error;
      }
    }
    if (this.#last?.data !== data) this.#last = { data, leaf: this.#encode(content) };
    const leaf = await this.#last.leaf;
    if (source.bytes) this.#constant = leaf;
    return leaf;
  }

  /** Like `load`, but the result no longer depends on the source. */
  async snapshot(loading: LoadContext): Promise<Leaf> {
    const { data, isText } = await this.#spec.source.load(loading);
    if (data === this.#last?.data) return this.#last.leaf;
    const isOurCopy = !isStored(data) || data instanceof Spooled;
    return this.#encode({ data: isOurCopy ? data : await spool(data.open(), loading), isText });
  }

  async #encode(content: LoadedContent, signal?: AbortSignal): Promise<Leaf> {
    const misreading = this.#mayBeMisread() ? await this.#checkForMisreading(content) : undefined;
    const leaf = await this.#write(content, signal);
    return misreading ? { ...leaf, warning: { code: "misread-file", ...misreading } } : leaf;
  }

  async #write(content: LoadedContent, signal?: AbortSignal): Promise<Leaf> {
    const spec = this.#spec;
    const { data } = content;
    const type = spec.mediaType.type || (await this.#guessType(content));
    const given = { type, parameters: spec.mediaType.parameters };
    const isCalendar = type === "text/calendar" && !spec.encoded;
    const mediaType = isCalendar ? withCalendarMethod(given, await firstBytes(data)) : given;
    // RFC 2046 §5.1 and §5.2.1 forbid encoding these types, so one that needs encoding goes as an
    // octet stream. A global message (RFC 6532 §3.7) may be encoded.
    const isComposite = /^(?:multipart\/|message\/(?!global))/.test(type);
    let warning: Leaf["warning"];
    if (type === "message/rfc822") {
      const mail = spec.encoded
        ? { obstacle: "it is encoded already" }
        : await asSevenBitMail(data);
      if ("body" in mail) return this.#leaf(mediaType, type, "7bit", mail.body, content);
      warning = mailAsFile(mail.obstacle);
    } else if (isComposite && type.startsWith("message/") && !spec.encoded) {
      if (await fitsSevenBit(data)) return this.#leaf(mediaType, type, "7bit", data, content);
    }
    const body = isStored(data)
      ? await encodeStored(spec, data, signal)
      : encodeInMemory(spec, data);
    const stated = isComposite ? { ...mediaType, type: OCTET_STREAM } : mediaType;
    return { ...this.#leaf(stated, type, encoderFor(spec).name, body, content), warning };
  }

  /** Whether to check that the content is not a binary file that was turned into text. */
  #mayBeMisread(): boolean {
    const { encoded, mediaType, filename, looksEncoded } = this.#spec;
    if (encoded || this.isBody) return false;
    if (mediaType.type !== "") return true;
    // A name of no known type, such as "key.b64", may be meant to hold base64. Base64 with no name
    // and `encoding: "base64"` gets another warning.
    return filename === undefined && !looksEncoded;
  }

  async #checkForMisreading({ data, isText }: LoadedContent): Promise<Explanation | undefined> {
    const { filename, mediaType } = this.#spec;
    const isUtf8Text = isText && isUtf8Label(mediaType.parameters.charset ?? "utf-8");
    // A client opens an octet stream by its name.
    const namedType = mediaType.type === OCTET_STREAM ? typeByName(filename) : undefined;
    return checkForMisreading(await firstBytes(data), namedType ?? mediaType.type, isUtf8Text);
  }

  async #guessType({ data, isText }: LoadedContent): Promise<string> {
    const { encoded, encoding } = this.#spec;
    let start = await firstBytes(data);
    if (encoded && encoding === "base64")
      start = Buffer.from(start.toString("latin1", 0, 64), "base64");
    return typeByFirstBytes(start) ?? (isText && !encoded ? "text/plain" : OCTET_STREAM);
  }

  /**
   * `mediaType` goes in the header. `trueType` is the content's own, and gives a default name its
   * ending.
   */
  #leaf(
    mediaType: MediaType,
    trueType: string,
    encoding: string,
    body: Buffer | Stored,
    { data, isText }: LoadedContent,
  ): Leaf {
    const { cid, description, encoded } = this.#spec;
    const { type } = mediaType;
    const parameters: Record<string, string> = { ...mediaType.parameters };
    if (isText && !encoded && isTextType(type)) parameters.charset ??= "utf-8";
    const filename = composed(this.#spec.filename ?? parameters.name ?? defaultName(cid, trueType));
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
    const markup = type.endsWith("html") && !encoded && !isStored(data) ? data : undefined;
    return { type, headers, encoding, body, markup };
  }
}

function mailAsFile(cause: string): Leaf["warning"] {
  return {
    code: "mail-as-file",
    reason: `Clients show a file and not the mail in it. The mail cannot be put into 7 bits, because ${cause}.`,
    hint: hintOf(`If a file will do, give it the contentType "${OCTET_STREAM}".`),
  };
}

/**
 * The name in NFC. macOS decomposes file names, and Windows then shows Korean letter by letter. The
 * CJK compatibility ideographs are left out, because NFC would replace these variants of people's
 * names with other characters.
 */
function composed(filename: string): string {
  return filename.replace(/[^\uf900-\ufaff\u{2f800}-\u{2fa1f}]+/gu, (run) => run.normalize("NFC"));
}

/** Clients show a part with no name as "noname", and cannot open it once saved. */
function defaultName(cid: string | undefined, type: string): string {
  const stem = cid?.replace(/@.*/, "").replace(/[^\w.-]/g, "_") || "attachment";
  return /\.[a-z]\w{1,3}$/i.test(stem) ? stem : stem + extensionOf(type);
}
