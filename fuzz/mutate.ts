// Changes to bytes, text and parsed files. None alters what it is given.
import type { Random } from "./random.js";

const EDGE_BYTES = [0, 1, 2, 0x10, 0x20, 0x30, 0x40, 0x46, 0x7d, 0x7e, 0x7f, 0x80, 0x81, 0x84, 0xfe, 0xff];
const EDGE_NUMBERS = [0, 1, -1, 2, 7, 8, 16, 17, 32, 33, 64, 65, 255, 256, 8191, 65_535, 65_536, 0.5, 1e-9];
const HUGE_NUMBERS = [2 ** 31, 2 ** 32, 2 ** 53, 1e21, 1e308, -1e308, Number.POSITIVE_INFINITY, Number.NaN];
const NUMBERS = [...EDGE_NUMBERS, ...HUGE_NUMBERS];
const PIECES = [
  ..." \t\n\r\0\"'`\\/.,:;=+-*%&|!?#$@^~<>()[]{}_09AFXe",
  ...["..", "0x", "%00", "%ff", "é", "Ｄ１", "温", "İ", "ß", "\ud800", "\ufeff", "😀", "9".repeat(400)],
  ...["__proto__", "constructor", "toString", "length", "null"],
];

function spliced(bytes: Uint8Array, at: number, count: number, piece: Uint8Array): Uint8Array {
  const end = Math.min(at + count, bytes.length);
  const result = Buffer.allocUnsafe(bytes.length - (end - at) + piece.length);
  for (let from = 0; from < at; from++) result[from] = bytes[from];
  result.set(piece, at);
  for (let from = end; from < bytes.length; from++) result[from - end + at + piece.length] = bytes[from];
  return result;
}

const NOTHING = new Uint8Array();

function changeBytes(random: Random, bytes: Uint8Array, other: Uint8Array): Uint8Array {
  const at = random.below(bytes.length);
  const kind = bytes.length === 0 ? 0 : random.below(16);
  if (kind < 2) {
    const from = random.below(other.length);
    return spliced(bytes, at, kind * random.below(8), other.subarray(from, from + 1 + random.below(16)));
  }
  if (kind === 2) return spliced(bytes, at, random.oneIn(3) ? bytes.length : 1 + random.below(4), NOTHING);
  if (kind === 3) {
    const count = 1 + random.below(random.oneIn(32) ? 2000 : 8);
    return spliced(bytes, at, 0, Buffer.alloc(count, bytes.subarray(at, at + 1 + random.below(4))));
  }
  if (kind < 7) bytes[at] ^= 1 << random.below(8);
  else if (kind < 9) bytes[at] += random.below(9) - 4;
  else if (kind < 11) bytes[at] = random.pick(EDGE_BYTES);
  else if (kind < 13) bytes[at] = random.pick(other);
  else if (kind < 15) bytes[at] = random.below(256);
  else bytes.fill(random.oneIn(2) ? 0 : 0xff, at, Math.min(bytes.length, at + 2 + 2 * random.below(2)));
  return bytes;
}

/** Pieces of `other` are mixed in. */
export function mutateBytes(random: Random, seed: Uint8Array, other = seed): Uint8Array {
  let bytes: Uint8Array = Buffer.from(seed);
  for (let left = random.changes(); left > 0; left--) bytes = changeBytes(random, bytes, other);
  return bytes;
}

const DIGITS = /\d+/g;
const WORD = /\w+/g;

function replaced(text: string, pattern: RegExp, at: number, piece: string): string {
  pattern.lastIndex = at;
  const match = pattern.exec(text);
  return match ? text.slice(0, match.index) + piece + text.slice(pattern.lastIndex) : text + piece;
}

function changeText(random: Random, text: string, other: string): string {
  const at = random.below(text.length + 1);
  const from = random.below(other.length);
  const head = text.slice(0, at);
  switch (random.below(10)) {
    case 0:
      return random.oneIn(3) ? head : head + text.slice(at + 1 + random.below(6));
    case 1:
      return head + other.slice(from, from + 1 + random.below(24)) + text.slice(at);
    case 2: {
      const times = 1 + random.below(random.oneIn(64) ? 3000 : 4);
      return head + text.slice(at, at + 1 + random.below(4)).repeat(times) + text.slice(at);
    }
    case 3:
    case 4:
      return head + random.pick(PIECES) + text.slice(at + random.below(2));
    case 5:
      return replaced(text, DIGITS, at, String(random.pick(NUMBERS)));
    case 6:
      return replaced(text, DIGITS, at, String(random.below(10 ** (1 + random.below(4)))));
    case 7:
      return head + other.charAt(from) + text.slice(at + 1);
    default: {
      WORD.lastIndex = other.lastIndexOf(" ", from) + 1;
      const word = random.oneIn(6) ? random.pick(PIECES) : (WORD.exec(other)?.[0] ?? "");
      return replaced(text, WORD, random.oneIn(2) ? at : text.lastIndexOf(" ", at) + 1, word);
    }
  }
}

/** A pattern that takes quadratic time shows only on a long run of something that it nearly matches. */
function stretched(random: Random, text: string): string {
  const at = random.below(text.length + 1);
  const piece = (random.oneIn(3) ? "" : text.slice(at, at + 1 + random.below(3))) || random.pick(PIECES);
  const rest = random.oneIn(3) ? random.pick(PIECES) : text.slice(at);
  return text.slice(0, at) + piece.repeat(random.stretch / piece.length) + rest;
}

export function mutateText(random: Random, seed: string, others: readonly string[]): string {
  if (random.stretch > 0) return stretched(random, seed);
  let text = seed;
  for (let left = random.changes(); left > 0 && text.length < 20_000; left--)
    text = changeText(random, text, random.oneIn(2) ? seed : random.pick(others));
  return text;
}

type Branch = Record<string, unknown>;
const isBranch = (value: unknown): value is Branch => typeof value === "object" && value !== null;

/** Every branch that it meets is added to `branches`. */
function copyOf(value: unknown, branches?: Branch[]): unknown {
  if (!isBranch(value)) return value;
  const copy = (Array.isArray(value) ? [] : {}) as Branch;
  branches?.push(copy);
  for (const key in value) copy[key] = copyOf(value[key], branches);
  return copy;
}

/** Mutates what a YAML or JSON parser gives, with keys and values from all the seeds. */
export class Trees {
  readonly #entries: [string, unknown][] = [];
  readonly #byKey = new Map<string, unknown[]>();
  readonly #texts: string[] = [""];

  constructor(seeds: readonly unknown[]) {
    const branches: Branch[] = [];
    for (const seed of seeds) copyOf(seed, branches);
    for (const [key, value] of branches.flatMap((branch) => Object.entries(branch))) {
      this.#entries.push([key, value]);
      if (this.#byKey.get(key)?.push(value) === undefined) this.#byKey.set(key, [value]);
      if (typeof value === "string") this.#texts.push(value);
    }
  }

  mutate(random: Random, seed: unknown): unknown {
    const branches: Branch[] = [];
    const tree = copyOf(seed, branches);
    for (let left = random.changes(); left > 0; left--) this.#change(random, random.pick(branches));
    return tree;
  }

  #change(random: Random, branch: Branch): void {
    const key = random.pick(Object.keys(branch));
    const value = branch[key];
    const [otherKey, otherValue] = random.pick(this.#entries);
    const kind = key === undefined ? 0 : random.below(12);
    if (kind > 2) branch[key] = this.#another(random, key, value, otherValue);
    else if (Array.isArray(branch))
      branch.splice(Number(key), kind, ...(kind === 0 ? [copyOf(value ?? otherValue)] : []));
    else {
      if (kind > 0) delete branch[key];
      const name = kind === 0 ? otherKey : mutateText(random, key, this.#texts);
      // The file reader refuses this key before any check sees it.
      if (kind < 2 && name !== "__proto__") branch[name] = copyOf(kind === 0 ? otherValue : value);
    }
  }

  #another(random: Random, key: string, value: unknown, other: unknown): unknown {
    const kind = random.below(8);
    if (kind === 0)
      return copyOf(random.pick([null, true, "", [], {}, [value], other, random.pick(NUMBERS)]));
    if (kind > 2 && typeof value === "string") return mutateText(random, value, this.#texts);
    if (kind > 2 && typeof value === "number") return kind > 4 ? random.pick(NUMBERS) : value + kind * 2 - 7;
    return copyOf(random.pick(this.#byKey.get(key) ?? [other]));
  }
}
