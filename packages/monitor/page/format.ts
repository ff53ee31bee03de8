import type { TagDetails } from "../src/api.js";

const ELEMENTS_SHOWN = 64;

const grouped = new Intl.NumberFormat("en");
export const countText = (count: number): string => grouped.format(count);

export const plural = (count: number, noun: string): string =>
  `${countText(count)} ${noun}${count === 1 ? "" : "s"}`;

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export const msText = (ms: number): string => ms.toFixed(ms < 10 ? 2 : ms < 100 ? 1 : 0);

export function ageText(ms: number): string {
  const seconds = Math.max(Math.floor(ms / 1000), 0);
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}

const padded = (number: number, digits = 2): string => String(number).padStart(digits, "0");

/** In the browser's time zone. */
export function clockText(timeMs: number, withMs = false): string {
  const date = new Date(timeMs);
  return date.toTimeString().slice(0, 8) + (withMs ? `.${padded(date.getMilliseconds(), 3)}` : "");
}

export function dateText(timeMs: number): string {
  const date = new Date(timeMs);
  return `${date.getFullYear()}-${padded(date.getMonth() + 1)}-${padded(date.getDate())}`;
}

/** The fewest digits that still name the same 32-bit number. */
function singleText(value: number): string {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(Number(value.toPrecision(9)));
}

export function valueText(value: TagDetails["value"] | null, type: TagDetails["type"]): string {
  if (value === null) return "no number";
  if (typeof value === "boolean") return value ? "ON" : "OFF";
  if (typeof value === "string") return `"${value}"`;
  if (typeof value === "number")
    return type === "f32" ? singleText(value) : String(Number(value.toPrecision(15)));
  const shown = value
    .slice(0, ELEMENTS_SHOWN)
    .map((element) => (typeof element === "boolean" ? Number(element) : valueText(element, type)));
  return shown.join(" ") + (value.length > shown.length ? " …" : "");
}

function parseElement(word: string, type: TagDetails["type"]): boolean | number {
  if (type === "bit") {
    if (/^(1|on|true|0|off|false)$/i.test(word)) return /^(1|on|true)$/i.test(word);
    throw new Error(`"${word}" is no bit; write 1 or 0`);
  }
  const number = /^([+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|0x[\da-f]+)$/i.test(word)
    ? Number(word)
    : Number.NaN;
  if (Number.isFinite(number)) return number;
  throw new Error(word === "" ? "give a value" : `"${word}" is no number; write it like 12, -3.5 or 0x1F`);
}

/** Throws unless the text is exactly a value. A comma could be a decimal one, so only spaces part a list. */
export function parseValue(
  text: string,
  { type, length }: Pick<TagDetails, "type" | "length">,
): TagDetails["value"] {
  if (type === "text") {
    if (text === "") throw new Error('give a text, or "" to clear it');
    return text === '""' ? "" : text;
  }
  // Full-width forms only: NFKC would also turn 10³ into 103.
  const plain = text.replace(/[！-～]/g, (wide) => wide.normalize("NFKC")).trim();
  if (length === undefined) return parseElement(plain, type);
  return plain.split(/\s+/).map((word) => parseElement(word, type)) as number[] | boolean[];
}

export { folded, searchFor } from "../src/search.js";
