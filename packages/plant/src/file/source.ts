import { isRecord, type KeyPath } from "@fieldloom/core/internal";
import { Composer, isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, type ParsedNode, Parser } from "yaml";
import { FileError, type Problem } from "../errors.js";
import { standardName } from "../names.js";
import { decodeText } from "./text.js";

export const MAX_DEPTH = 16;
/** Counted with aliases expanded. */
export const MAX_VALUES = 1_000_000;

const TOO_DEEP = `the file nests deeper than the limit of ${MAX_DEPTH} levels`;

/** Characters that look like YAML's punctuation and are not. A problem on their line mentions them. */
const LOOK_ALIKES: readonly [RegExp, string][] = [
  [/[\u00a0\u3000]/, "this line has a no-break or full-width space; YAML needs an ordinary one"],
  [/^[^:]*：|[｛｝［］，]/, "this line has full-width punctuation; YAML needs the ordinary : , { } [ ]"],
];

/** Where a value stands in the text: at its key, if it has one. */
interface Spot {
  readonly offset: number;
  children?: Map<string | number, Spot>;
}

/** A YAML or JSON file as plain data, which collects problems and knows the line of each. */
export class Source {
  readonly file: string;
  readonly value: unknown;
  readonly #lines = new LineCounter();
  readonly #root: Spot = { offset: 0 };
  readonly #problems: Problem[] = [];
  readonly #anchors = new Map<string, ParsedNode>();
  readonly #targets = new Map<ParsedNode, ParsedNode | undefined>();
  readonly #text: string;
  #values = 0;

  /** Throws a `FileError` if the text cannot be read as data at all. */
  constructor(content: string | Uint8Array, file: string) {
    this.file = file;
    const text = decodeText(content, file);
    this.#text = text;
    // The library's own check for duplicate keys takes quadratic time.
    const composer = new Composer({ schema: "core", uniqueKeys: false, prettyErrors: false });
    const [document, second] = composer.compose(this.#tokens(text), true, text.length);
    for (const { pos, message } of [...document.errors, ...document.warnings])
      this.#problemAt(pos[0], message);
    if (second) this.#problemAt(second.range[0], "a second YAML document begins here; a file holds one");
    this.throwIfWrong();
    this.value = this.#convert(document.contents, this.#root, 1);
  }

  problem(path: KeyPath, message: string): void {
    this.#problemAt(this.#spot(path).offset, message);
  }

  lineOf(path: KeyPath): number {
    return this.#lines.linePos(this.#spot(path).offset).line;
  }

  /** Keeps what lies under a misspelt key findable under the key that it meant. */
  renameKey(path: KeyPath, from: string, to: string): void {
    const { children } = this.#spot(path);
    const spot = children?.get(from);
    if (spot) children?.set(to, spot);
  }

  throwIfWrong(): void {
    if (this.#problems.length === 0) return;
    const unique = new Map(this.#problems.map((problem) => [JSON.stringify(problem), problem]));
    const files = [this.file, ...new Set(this.#problems.map(({ file }) => file))];
    const order = (a: Problem, b: Problem): number =>
      files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line || a.column - b.column;
    throw new FileError([...unique.values()].sort(order));
  }

  /** Adds the problems of a file that this one names. */
  include(problems: readonly Problem[]): void {
    for (const problem of problems) this.#problems.push(problem);
  }

  /** The lines of a `|` text, so that a path can name one by its number from 0. */
  #linesOf([start, end]: readonly number[]): Map<number, Spot> {
    const starts = this.#lines.lineStarts.slice(
      this.#lines.linePos(start).line,
      this.#lines.linePos(end).line,
    );
    const indent = (offset: number): number =>
      Math.max(0, this.#text.slice(offset, offset + 80).search(/[^ ]/));
    return new Map(starts.map((offset, index) => [index, { offset: offset + indent(offset) }]));
  }

  #spot(path: KeyPath): Spot {
    let spot = this.#root;
    for (const key of path) {
      const child = spot.children?.get(key);
      if (child === undefined) break;
      spot = child;
    }
    return spot;
  }

  #problemAt(offset: number, message: string): void {
    const { line, col } = this.#lines.linePos(offset);
    const start = this.#lines.lineStarts[line - 1];
    const written = this.#text.slice(start, Math.min(this.#lines.lineStarts[line] ?? Infinity, start + 500));
    const hint = LOOK_ALIKES.find(([pattern]) => pattern.test(written.split("#")[0]))?.[1];
    this.#problems.push({
      file: this.file,
      line,
      column: col,
      message: hint ? `${message} (${hint})` : message,
    });
  }

  #refuse(offset: number, message: string): void {
    this.#problemAt(offset, message);
    this.throwIfWrong();
  }

  /** Watches the depth while parsing, so that a deep file is refused before it has been built. */
  *#tokens(text: string): ReturnType<Parser["parse"]> {
    const parser = new Parser(this.#lines.addNewLine);
    this.#lines.addNewLine(0);
    for (const lexeme of new Lexer().lex(text)) {
      yield* parser.next(lexeme);
      if (parser.stack.length > MAX_DEPTH + 2) this.#refuse(parser.offset, TOO_DEEP);
    }
    yield* parser.end();
  }

  #convert(node: ParsedNode | null, spot: Spot, depth: number): unknown {
    if (++this.#values > MAX_VALUES)
      this.#refuse(spot.offset, `the file holds more than the limit of ${MAX_VALUES} values`);
    if (node === null) return null;
    if (isAlias(node)) {
      if (!this.#targets.has(node)) this.#targets.set(node, this.#anchors.get(node.source));
      const target = this.#targets.get(node);
      if (!target) this.#refuse(node.range[0], `no anchor &${node.source} comes before this alias`);
      return this.#convert(target ?? null, spot, depth);
    }
    if (node.anchor && !this.#targets.has(node)) {
      this.#targets.set(node, node);
      this.#anchors.set(node.anchor, node);
    }
    if (isScalar(node)) {
      if (node.type === "BLOCK_LITERAL") spot.children = this.#linesOf(node.range);
      return node.value;
    }
    if (depth > MAX_DEPTH) this.#refuse(spot.offset, TOO_DEEP);

    const children = new Map<string | number, Spot>();
    spot.children = children;
    const child = (key: string | number, offset: number, value: ParsedNode | null): unknown => {
      const childSpot = { offset };
      children.set(key, childSpot);
      return this.#convert(value, childSpot, depth + 1);
    };
    if (isSeq(node))
      return node.items.map((item, index) => child(index, item.range?.[0] ?? spot.offset, item));

    const entries = new Map<string, unknown>();
    for (const { key, value } of isMap(node) ? node.items : []) {
      const offset = key?.range[0] ?? spot.offset;
      const name = isScalar(key) ? standardName(key.source ?? String(key.value)) : undefined;
      if (name === undefined) this.#problemAt(offset, "a key must be plain text");
      else if (name === "__proto__") this.#problemAt(offset, `"${name}" is not a name or a key`);
      else if (entries.has(name)) this.#problemAt(offset, `"${name}" is given twice; remove one`);
      else entries.set(name, child(name, offset, value));
    }
    // `<<` merges other mappings in, beneath this one's own keys.
    const merged = [entries.get("<<") ?? []].flat();
    if (!merged.every(isRecord)) return Object.fromEntries(entries);
    entries.delete("<<");
    return Object.fromEntries([...merged.reverse().flatMap((other) => Object.entries(other)), ...entries]);
  }
}
