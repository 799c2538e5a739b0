import { createHash } from "node:crypto";
import { readFile, realpath } from "node:fs/promises";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { reasonOf, show } from "../errors";
import { readFileInput } from "../mime/file-input";
import { FilePart } from "../mime/file-part";
import { typeByName } from "../mime/media-type";
import { Loading } from "../mime/spool";
import { IN_TEXT, languageOf, scanHtml, type Span } from "../template/html-scanner";
import { decodePercent, isLocal, urlsIn, type FoundUrl } from "../template/links";
import type { TemplateSource } from "../template/source";
import { lineAt } from "./text-file";

/** The images that a folder's templates show, by cid. Only what is written in a source counts, never data. */
export class Images {
  readonly byCid = new Map<string, FilePart>();
  readonly #root: string;

  /** `root` has its links resolved. */
  constructor(root: string) {
    this.#root = root;
  }

  /** Reads the local images in a source, and points it to them by `cid:`. Gives its problems. */
  async embed({ name, ast }: TemplateSource): Promise<string[]> {
    const problems: string[] = [];
    let state = IN_TEXT;
    for (const node of leavesOf(ast)) {
      // A value stands in as one letter, which is enough to follow the markup around it.
      const content =
        node.type === "ContentStatement" ? (node as hbs.AST.ContentStatement) : undefined;
      const text = content?.value ?? "x";
      const found: FoundUrl[] = [];
      state = scanHtml(state, text, (span) => content && found.push(...imagesIn(span, text)));
      if (!content) continue;
      const original = content.original as unknown as string;
      for (const { url, start, end } of found.reverse()) {
        try {
          const cid = await this.#read(url, name);
          content.value = `${content.value.slice(0, start)}cid:${cid}${content.value.slice(end)}`;
        } catch (error) {
          const line = node.loc.start.line - 1 + lineAt(original, original.indexOf(text) + start);
          problems.unshift(`${name}:${line}: the image ${show(url)} ${reasonOf(error)}`);
        }
      }
    }
    return problems;
  }

  async #read(url: string, from: string): Promise<string> {
    const written = resolve(
      join(this.#root, dirname(from)),
      decodePercent(url.replace(/[?#].*/, "")).replaceAll("\\", "/"),
    );
    this.#assertInside(written);
    const path = await realpath(written).catch((cause: unknown) => {
      throw new Error(
        `does not exist at ${relative(this.#root, written)}. Put it there, or use a full URL.`,
        { cause },
      );
    });
    this.#assertInside(path);
    const filename = basename(written);
    const content = await readFile(path);
    // Gmail mixes up the images of one thread that share an id, so the id follows the content.
    const cid = `${createHash("sha256").update(filename).update(content).digest("hex").slice(0, 16)}@postwright`;
    if (this.byCid.has(cid)) return cid;
    const part = new FilePart(readFileInput({ content, filename, cid }));
    const { type } = await part.load(new Loading());
    if (!type.startsWith("image/"))
      throw new Error(`is ${type}, not an image. Attach it to the message.`);
    this.byCid.set(cid, part);
    return cid;
  }

  #assertInside(path: string): void {
    const inner = relative(this.#root, path);
    if (inner.split(sep)[0] === ".." || isAbsolute(inner)) {
      throw new Error("is outside the template folder. Move it inside, or use a full URL.");
    }
  }
}

function imagesIn({ state, start, end, opened, closed }: Span, text: string): FoundUrl[] {
  const isCss = languageOf(state) === "css";
  if (
    !isCss &&
    !(
      opened &&
      closed &&
      /^(?:src|srcset|background|poster)$/.test(state.attr) &&
      state.tag !== "script"
    )
  )
    return [];
  return urlsIn(state, text.slice(start, end))
    .filter(({ url }) => isLocal(url) && !/^(?:cid:|\/\/|$)/i.test(url))
    .filter(({ url }) => !isCss || typeByName(url.replace(/[?#].*/, ""))?.startsWith("image/"))
    .map((found) => ({ url: found.url, start: start + found.start, end: start + found.end }));
}

/** The text and values of a program, in the order that they are written. */
function* leavesOf(program: hbs.AST.Program | undefined): Generator<hbs.AST.Node> {
  for (const node of program?.body ?? []) {
    if (node.type === "ContentStatement" || node.type === "MustacheStatement") yield node;
    yield* leavesOf((node as Partial<hbs.AST.BlockStatement>).program);
    yield* leavesOf((node as Partial<hbs.AST.BlockStatement>).inverse);
  }
}
