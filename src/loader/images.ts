import { createHash } from "node:crypto";
import { posix } from "node:path";
import type { Explanation } from "../base/explanation";
import { reasonOf } from "../errors";
import { describeValue } from "../base/sanitize";
import { languageOf } from "../html/language";
import { decodePercent, isLocal, urlsIn, type FoundUrl } from "../html/links";
import { scanHtml } from "../html/scanner";
import { IN_TEXT, type HtmlState, type Span } from "../html/tokens";
import { readFileInput } from "../content/file-input";
import { FilePart } from "../mime/file-part";
import { typeByName } from "../content/media-type";
import { LoadContext } from "../content/spool";
import type { TemplateSource } from "../template/compile/source";
import type { FileStore } from "./file-store";
import { lineAt } from "./text-file";

/**
 * The images that a folder's templates show, by cid. Only what is written in a source counts, never
 * data.
 */
export class Images {
  readonly byCid = new Map<string, FilePart>();
  readonly #store: FileStore;

  constructor(store: FileStore) {
    this.#store = store;
  }

  /** Reads the local images in a source and rewrites their URLs to `cid:`. Returns the problems. */
  async embed({ name, ast }: TemplateSource): Promise<Explanation[]> {
    const problems: Explanation[] = [];
    const texts = new Map<hbs.AST.ContentStatement, FoundUrl[]>();
    findImages(ast, { state: IN_TEXT, isEmpty: false }, texts);
    for (const [content, found] of texts) {
      const text = content.value;
      const original = content.original as unknown as string;
      // From the last to the first, so that a replacement does not shift the offsets still to come.
      for (const { url, start, end } of found.reverse()) {
        try {
          const cid = await this.#read(url, name);
          content.value = `${content.value.slice(0, start)}cid:${cid}${content.value.slice(end)}`;
        } catch (error) {
          const line =
            content.loc.start.line - 1 + lineAt(original, original.indexOf(text) + start);
          const reason = `the image ${describeValue(url)} ${reasonOf(error)}`;
          problems.unshift({ location: { file: name, line }, reason });
        }
      }
    }
    return problems;
  }

  async #read(url: string, from: string): Promise<string> {
    const written = decodePercent(url.replace(/[?#].*/, "")).replaceAll("\\", "/");
    const path = posix.join(posix.dirname(from), written);
    if (written.startsWith("/") || path.startsWith("../"))
      throw new Error("is outside the template folder. Move it inside, or use a full URL.");
    const content = await this.#store.read(path, true);
    if (content === undefined)
      throw new Error(`does not exist at ${path}. Put it there, or use a full URL.`);
    const filename = posix.basename(path);
    // Gmail mixes up the images of one thread that share an id, so the id follows the content.
    const cid = `${createHash("sha256").update(filename).update(content).digest("hex").slice(0, 16)}@postwright`;
    if (this.byCid.has(cid)) return cid;
    const part = new FilePart(readFileInput({ content: Buffer.from(content), filename, cid }));
    const { type } = await part.load(new LoadContext());
    if (!type.startsWith("image/"))
      throw new Error(`is ${type}, not an image. Attach it to the message.`);
    this.byCid.set(cid, part);
    return cid;
  }
}

/** Where the walk stands, and whether the attribute value there has nothing in it yet. */
interface Cursor {
  readonly state: HtmlState;
  readonly isEmpty: boolean;
}

function findImages(
  program: hbs.AST.Program | undefined,
  from: Cursor,
  into: Map<hbs.AST.ContentStatement, FoundUrl[]>,
): Cursor {
  let cursor = from;
  for (const node of program?.body ?? []) {
    if (node.type !== "ContentStatement" && node.type !== "MustacheStatement") {
      const { program: body, inverse } = node as Partial<hbs.AST.BlockStatement>;
      findImages(inverse, cursor, into);
      cursor = { state: findImages(body, cursor, into).state, isEmpty: false };
      continue;
    }
    // A value stands in as one letter, which is enough to follow the markup around it.
    const content =
      node.type === "ContentStatement" ? (node as hbs.AST.ContentStatement) : undefined;
    const text = content?.value ?? "x";
    const found: FoundUrl[] = [];
    let isEmpty = false;
    const state = scanHtml(cursor.state, text, {
      span(span) {
        // In src="{{#if a}}a.png{{else}}b.png{{/if}}" each branch is a whole value.
        const isBranch = cursor.isEmpty && program?.body.length === 1 && isImageName(text);
        found.push(...imagesIn(span, text, (span.opened && span.closed) || isBranch));
        isEmpty = span.opened && span.start === text.length;
      },
    });
    if (content && found.length > 0) into.set(content, found);
    cursor = { state, isEmpty };
  }
  return cursor;
}

function imagesIn({ state, start, end }: Span, text: string, isWhole: boolean): FoundUrl[] {
  const isCss = languageOf(state) === "css";
  const isImageAttribute =
    /^(?:src|srcset|background|poster)$/.test(state.attr) && state.tag !== "script";
  if (!isCss && !(isWhole && isImageAttribute)) return [];
  return urlsIn(state, text.slice(start, end))
    .filter(
      ({ url }) =>
        isLocal(url) && !/^(?:[\w.-]+:|\/\/|$)/i.test(url) && (!isCss || isImageName(url)),
    )
    .map((found) => ({ url: found.url, start: start + found.start, end: start + found.end }));
}

function isImageName(url: string): boolean {
  return typeByName(url.replace(/[?#].*/, ""))?.startsWith("image/") ?? false;
}
