import { FieldloomError } from "../errors.js";
import { type Device, type MemoryLayout, pointName } from "./layout.js";

/** The type that follows an address, as in `D200:f32`. */
export type ValueType =
  "bit" | "u8" | "i16" | "u16" | "i32" | "u32" | "f32" | "f64" | "bcd16" | "bcd32" | "text";

export const TYPE_BITS: Readonly<Record<ValueType, number>> = {
  bit: 1,
  u8: 8,
  i16: 16,
  u16: 16,
  i32: 32,
  u32: 32,
  f32: 32,
  f64: 64,
  bcd16: 16,
  bcd32: 32,
  text: 16,
};

/** A place in one station's memory, and the type of what it holds. */
export interface Address {
  /** In standard form, such as `D200:f32`. */
  readonly text: string;
  readonly device: Device;
  /** Counted in bits from the device's first point. */
  readonly firstBit: number;
  readonly bits: number;
  readonly type: ValueType;
  /** A range reads as an array, unless it is text. */
  readonly isRange: boolean;
  /** The most significant word comes first. A-series CPUs put the least significant first. */
  readonly highFirst: boolean;
}

/** The elements of a range, or the most characters of a text. */
export function lengthOf({ type, bits, isRange }: Address): number | undefined {
  return type === "text" ? bits / 8 : isRange ? bits / TYPE_BITS[type] : undefined;
}

const RADIX_NAMES = { 8: "octal", 10: "decimal", 16: "hexadecimal" } as const;

/** Reads `D100`, `X1F`, `W0..W3F`, `D10.3` or `D200:f32:high-first`, in any case or character width. */
export function parseAddress(written: string, layout: MemoryLayout): Address {
  const fail = (problem: string): never => {
    throw new FieldloomError("bad-address", `"${written}": ${problem}`, { layer: "memory" });
  };
  const [place, ...options] = written
    .normalize("NFKC")
    .split(":")
    .map((part) => part.trim());
  const match = /^([A-Z][0-9A-Z]*)(?:\.([0-9A-Z]+)| *\.\. *([A-Z][0-9A-Z]*))?$/.exec(place.toUpperCase());
  if (!match) return fail("write an address like D100, X1F, W0..W3F, D10.3 or D200:f32");
  const [, headText, bitText, tailText] = match;

  const { device, index } = findPoint(headText, layout, fail);
  const natural: ValueType = bitText !== undefined || device.bitsPerPoint === 1 ? "bit" : "i16";
  const { type, highFirst } = readOptions(options, natural, fail);
  let firstBit = index * device.bitsPerPoint;
  let bits = TYPE_BITS[type];
  let text = pointName(device, index);

  if (bitText !== undefined) {
    const bit = /^[A-F]$/.test(bitText) ? Number.parseInt(bitText, 16) : Number(/^\d+$/.exec(bitText)?.[0]);
    if (device.bitsPerPoint === 1) fail(`${text} is a bit already`);
    if (!(bit < 16)) fail("the bits of a word are 0 to 15, or 0 to F");
    if (type !== "bit") fail("one bit of a word takes no type");
    firstBit += bit;
    text += `.${bit}`;
  } else if (tailText !== undefined) {
    const tail = findPoint(tailText, layout, fail);
    if (tail.device !== device) fail("both ends of a range must lie in the same device");
    if (tail.index < index) fail("a range runs from the lower number to the higher");
    bits = (tail.index - index + 1) * device.bitsPerPoint;
    if (bits % TYPE_BITS[type] !== 0) fail(`the range does not hold a whole number of ${type} values`);
    text += `..${pointName(device, tail.index)}`;
  } else if (type === "bit" && device.bitsPerPoint === 16) {
    fail(`say which bit, as in ${text}.0`);
  }
  if (firstBit + bits > device.points * device.bitsPerPoint) {
    fail(`a ${type} here runs past ${pointName(device, device.points - 1)}`);
  }
  if (type !== natural) text += `:${type}`;
  if (highFirst) text += ":high-first";
  return { text, device, firstBit, bits, type, isRange: tailText !== undefined, highFirst };
}

type Fail = (problem: string) => never;

/** Each layout's devices by name. Worked out once, since a tag list has up to 100,000 addresses. */
const DEVICES = new WeakMap<MemoryLayout, Map<string, Device[]>>();

function devicesOf(layout: MemoryLayout): Map<string, Device[]> {
  let byName = DEVICES.get(layout);
  if (byName) return byName;
  byName = new Map();
  for (const device of layout.devices) {
    for (const name of new Set([device.name, ...(device.aliases ?? [])]))
      byName.set(name, [...(byName.get(name) ?? []), device]);
  }
  DEVICES.set(layout, byName);
  return byName;
}

function findPoint(text: string, layout: MemoryLayout, fail: Fail): { device: Device; index: number } {
  const byName = devicesOf(layout);
  // The longest name wins, so that CC10 is a counter coil while BC10 is link relay C10.
  let name = "";
  for (const known of byName.keys()) if (known.length > name.length && text.startsWith(known)) name = known;
  const runs = byName.get(name);
  if (runs === undefined)
    return fail(`the devices of this ${layout.name} are ${[...byName.keys()].join(", ")}`);

  const { radix } = runs[0];
  const digits = [...text.slice(name.length)].map((digit) => Number.parseInt(digit, radix));
  if (digits.length === 0 || digits.some(Number.isNaN)) {
    fail(`${name} takes a number in ${RADIX_NAMES[radix]}`);
  }
  const number = digits.reduce((sum, digit) => sum * radix + digit, 0);
  const device = runs.find((run) => number >= run.first && number < run.first + run.points);
  if (device) return { device, index: number - device.first };
  const ranges = runs.map((run) => `${pointName(run, 0)}..${pointName(run, run.points - 1)}`);
  return fail(`this ${layout.name} has ${ranges.join(" and ")}`);
}

function readOptions(
  options: readonly string[],
  natural: ValueType,
  fail: Fail,
): { type: ValueType; highFirst: boolean } {
  const [typeText = natural, order, ...extra] = options.map((option) => option.toLowerCase());
  const type = (typeText === "bcd" ? "bcd16" : typeText) as ValueType;
  if (!Object.hasOwn(TYPE_BITS, type)) fail(`the types are ${Object.keys(TYPE_BITS).join(", ")}`);
  if (extra.length > 0 || (order !== undefined && order !== "high-first" && order !== "low-first")) {
    fail("only low-first or high-first may follow the type");
  }
  if (order !== undefined && TYPE_BITS[type] <= 16) fail("word order applies to 32- and 64-bit types");
  return { type, highFirst: order === "high-first" };
}
