import { isWhole, upperHex } from "@fieldloom/core/internal";
import { fa3sError } from "../errors.js";
import { MAX_MESSAGE } from "./receiver.js";

/** `byte` is one character, taken as its code. */
export type FieldKind = "number" | "hex" | "text" | "byte";

interface Field {
  /** Empty for a part that is checked and not kept. */
  readonly name: string;
  readonly kind: FieldKind;
  readonly width: number | undefined;
  /** The value counts units of this decimal place. */
  readonly decimals: number;
}

const TOKEN = /\{\{|\}\}|\{[^{}]*\}|./gs;
const FIELD = /^\{([A-Za-z][\w-]*)?(?::(number|hex|text|byte)(?::([1-9]\d*)?(?:\.(\d))?)?)?\}$/;

const isLatin1 = (text: string): boolean => [...text].every((character) => character <= "\xff");

export const textOf = (bytes: Uint8Array): string =>
  Array.from(bytes, (code) => String.fromCharCode(code)).join("");

function parse(pattern: string): (string | Field)[] {
  const fail = (problem: string): never => {
    throw fa3sError("bad-pattern", `pattern ${JSON.stringify(pattern)}: ${problem}`);
  };
  if (pattern === "") fail("it is empty");
  if (!isLatin1(pattern)) fail("a character stands for one byte; write other codes as \\x00 to \\xFF");
  const parts: (string | Field)[] = [];
  for (const [token] of pattern.matchAll(TOKEN)) {
    if (token === "{{" || token === "}}" || !/^[{}]/.test(token)) {
      parts.push(typeof parts.at(-1) === "string" ? parts.pop() + token[0] : token[0]);
      continue;
    }
    const [, name = "", kind = name ? "number" : "text", width, decimals] =
      FIELD.exec(token) ??
      fail(
        `${token} is no field; write one like {weight}, {id:text:8} or {kg:number:6.1}, and a brace twice`,
      );
    if (decimals !== undefined && kind !== "number") fail(`in ${token}, only a number has decimal places`);
    if (Number(width) > (kind === "byte" ? 1 : MAX_MESSAGE)) fail(`${token} is too wide`);
    const size = kind === "byte" ? 1 : width === undefined ? undefined : Number(width);
    const before = parts.at(-1);
    if (typeof before === "object" && before.width === undefined)
      fail(`nothing shows where the field before ${token} ends; give that one a width`);
    if (name && parts.some((part) => typeof part === "object" && part.name === name))
      fail(`${name} occurs twice`);
    parts.push({ name, kind: kind as FieldKind, width: size, decimals: Number(decimals ?? 0) });
  }
  return parts;
}

/** The significant digits of a decimal number. */
export const digitsOf = (decimal: string): string => decimal.replace(/e.*|\D/g, "").replace(/^0+|0+$/g, "");

function read({ name, kind, decimals }: Field, text: string): number | string | undefined {
  if (kind === "text") return text;
  if (kind === "byte") return text.charCodeAt(0);
  if (kind === "hex") return /^[0-9a-f]{1,13}$/i.test(text) ? Number.parseInt(text, 16) : undefined;
  const match = /^ *(?:([+-]) *)?(\d+(?:\.\d*)?|\.\d+) *$/.exec(text);
  if (!match) return undefined;
  // Moving the point in the text is exact, where 1.1 * 100 is not. Adding 0 makes -0 a plain 0.
  const value = Number(`${match[1] ?? ""}${match[2]}e${decimals}`) + 0;
  // A long code would be rounded to another code.
  return name === "" || digitsOf(String(value)) === digitsOf(match[2]) ? value : undefined;
}

function write({ kind, width = 0, decimals }: Field, value: unknown): string | undefined {
  if (kind === "text") return typeof value === "string" && isLatin1(value) ? value.padEnd(width) : undefined;
  if (typeof value !== "number") return undefined;
  if (kind === "byte") return isWhole(value, 0, 255) ? String.fromCharCode(value) : undefined;
  if (kind === "hex") return isWhole(value, 0, 2 ** 52 - 1) ? upperHex(value, width) : undefined;
  let digits = String(Math.abs(value));
  if (!(decimals > 0 ? /^\d+$/ : /^[\d.]+$/).test(digits)) return undefined;
  if (decimals > 0) {
    digits = digits.padStart(decimals + 1, "0");
    digits = `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
  }
  return value < 0 ? `-${digits.padStart(width - 1, "0")}` : digits.padStart(width, "0");
}

/**
 * Fixed text with variable parts, such as `ST,{weight} kg`. A part is `{name}`, `{name:kind}` or
 * `{name:kind:width}`; in `{name:number:6.1}` the value counts tenths. `{}` is any text.
 */
export class TextPattern {
  /** The named parts. */
  readonly fields: ReadonlyMap<string, FieldKind>;
  /** @internal */
  readonly hasUnnamed: boolean;
  readonly #parts: readonly (string | Field)[];

  /** Throws `bad-pattern`. */
  constructor(pattern: string) {
    this.#parts = parse(pattern);
    const fields = this.#parts.filter((part) => typeof part === "object");
    this.fields = new Map(fields.filter(({ name }) => name).map(({ name, kind }) => [name, kind]));
    this.hasUnnamed = this.fields.size < fields.length;
  }

  /** The named parts, if the whole message fits. One with no width ends where the fixed text after it first occurs. */
  match(message: Uint8Array): Record<string, number | string> | undefined {
    const text = textOf(message);
    const values: Record<string, number | string> = {};
    let at = 0;
    for (const [index, part] of this.#parts.entries()) {
      if (typeof part === "string") {
        if (!text.startsWith(part, at)) return undefined;
        at += part.length;
        continue;
      }
      const next = this.#parts[index + 1] as string | undefined;
      // Spaces that pad a number are not the fixed text after it.
      const from =
        part.kind === "number" ? at + (/^ *[+-]? */.exec(text.slice(at)) as string[])[0].length : at;
      const end = part.width ? at + part.width : next === undefined ? text.length : text.indexOf(next, from);
      const value = end >= at && end <= text.length ? read(part, text.slice(at, end)) : undefined;
      if (value === undefined) return undefined;
      if (part.name) values[part.name] = value;
      at = end;
    }
    return at === text.length ? values : undefined;
  }

  /** Numbers are padded with zeros and text with spaces. Throws `bad-value` for one that does not fit; none is cut. */
  fill(values: Readonly<Record<string, number | string>> = {}): Uint8Array {
    const texts = this.#parts.map((part) => {
      if (typeof part === "string") return part;
      const text = write(part, values[part.name]);
      if (text !== undefined && text.length === (part.width ?? text.length)) return text;
      const field = `{${[part.name, part.kind, part.width].filter((item) => item !== undefined).join(":")}}`;
      throw fa3sError("bad-value", `${JSON.stringify(values[part.name])} does not fit ${field}`);
    });
    return Uint8Array.from(texts.join(""), (character) => character.charCodeAt(0));
  }
}
