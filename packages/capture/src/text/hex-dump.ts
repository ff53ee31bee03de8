// Dumps in columns: an offset, the bytes, and perhaps the same bytes as text.
import { quoted } from "../errors.js";
import type { Channel, Sink } from "../sink.js";

export interface Row {
  readonly offset: string;
  readonly bytes: Uint8Array;
  /** The dump is of 16-bit words, so an odd last byte is padded. */
  readonly isWords: boolean;
  /** The line itself shows that its first column is an offset. */
  readonly isSure: boolean;
}

export type Fail = (problem: string) => never;

const MOST_REPEATED = 256 * 1024;
const REPEATED_A_BYTE = 64;

/** What the `*` lines of one file may stand for. Their frames are all held at once, and a byte can cost 150. */
export class Repeats {
  #room = MOST_REPEATED;

  /** Each byte that is written out earns some room back. */
  take(written: number, repeated: number): boolean {
    this.#room = Math.min(this.#room + REPEATED_A_BYTE * written, MOST_REPEATED) - repeated;
    return this.#room >= 0;
  }
}

/**
 * Whether a dump would show the bytes as this text. Tools differ on what stands for codes that are not letters or
 * digits, so only text that could be hex must match in length too.
 */
export function isTextOf(text: string, digits: string): boolean {
  const shown = text
    .trim()
    .replace(/^\|(.*)\|$|^>(.*)<$/, "$1$2")
    .replace(/\s/g, "");
  const characters = Buffer.from(digits, "hex").toString("latin1").replaceAll(" ", "");
  if (/^[\da-f]+$/i.test(shown)) return shown === characters;
  const letters = (all: string): string => all.replace(/[^\da-z]/gi, "");
  return [...shown].length <= characters.length && letters(shown) === letters(characters);
}

/** `undefined` if the line does not begin with an offset. */
export function dumpLine(text: string, isInDump: boolean, fail: Fail): Row | undefined {
  const [, mark, offset, colon, gap, rest] = /^\s*(0x)?([\da-f]{1,16})(:?)(\s+|$)(.*)$/i.exec(text) ?? [];
  if (offset === undefined || /^0x/i.test(rest) || (mark && !colon && rest === "" && !isInDump))
    return undefined;
  if (offset.length < 4 && (colon === "" || !/^[\da-f]+(\s|$)/i.test(rest))) return undefined;
  const width = /^[\da-f]*/i.exec(rest)?.[0].length ?? 0;
  const isZero = /^0+$/.test(offset);
  if (isZero && width === 8 && colon === "" && (offset.length === 6 || offset.length === 7))
    fail("this dump is of 32-bit words; make it with od -t x1, hexdump -C or xxd");
  const isFullRow = offset.endsWith("0") && /^([\da-f]{2}\s+){15}[\da-f]{2}(?!\S|\s[\da-f]{2}\b)/i.test(rest);
  const isSetApart = isZero || isFullRow || offset.length === 7 || gap.length > 1;
  const isOffset = isInDump || colon !== "" || (width > 0 && width < offset.length && isSetApart);
  if (!isOffset) return undefined;
  if (width === 6 || width === 3) fail("this dump is in octal; make it with od -t x1, hexdump -C or xxd");

  let [digits, hasText] = ["", false];
  for (const { 0: word, index } of rest.matchAll(/\S+/g)) {
    const isHex = /^([\da-f]{2})+$/i.test(word);
    const isApart = digits !== "" && /(\s\s|\t)$/.test(rest.slice(0, index));
    // The text column can look like hex, so it is known by showing the bytes before it.
    hasText = digits !== "" && (isApart || !isHex) && isTextOf(rest.slice(index), digits);
    if (hasText) break;
    if (isApart && colon !== "" && width > 2)
      fail(`${quoted(rest.slice(index))} is not the text of these bytes; make the dump with plain xxd`);
    if (isHex) digits += word;
    else if (word !== "-") fail(`${quoted(word)} is not hexadecimal`);
  }
  // hexdump and od -x show the words of a little-endian host.
  const isWords = width === 4 && colon === "" && (offset.length === 6 || offset.length === 7);
  const bytes = Buffer.from(digits, "hex");
  if (isWords && bytes.length % 2 === 1) fail("a dump of 16-bit words ends in half a word");
  const isSure = hasText || (isZero && (colon !== "" || gap.length > 1));
  return { offset, bytes: isWords ? bytes.swap16() : bytes, isWords, isSure };
}

/** Follows the offsets, to fill in the lines that `*` stands for and to notice missing ones. */
export class Dump {
  readonly #channel: Channel | undefined;
  readonly #sink: Sink;
  readonly #repeats: Repeats;
  /** Held back until the next offset shows whether its last byte is padding. */
  #last: Row | undefined;
  #isSent = false;
  #isRepeated = false;
  /** The radixes that the offsets may still be in. Only od has other than 16. */
  #radixes: number[] = [];
  #isSure = false;
  #hasWords = false;

  constructor(channel: Channel | undefined, sink: Sink, repeats: Repeats) {
    this.#repeats = repeats;
    this.#channel = channel;
    this.#sink = sink;
  }

  repeat(): void {
    this.#isRepeated = true;
  }

  add(row: Row, fail: Fail): void {
    const last = this.#last;
    if (last === undefined || /^0+$/.test(row.offset)) {
      this.end();
      this.#radixes = row.offset.length === 7 ? [16, 8, 10] : [16];
    } else {
      this.#advance(last, row, fail);
      this.#isSure = true;
    }
    this.#isSure ||= row.isSure;
    this.#hasWords ||= row.isWords;
    [this.#last, this.#isSent, this.#isRepeated] = [row, false, false];
  }

  end(): void {
    if (this.#last && !this.#isSent) this.#send(this.#last.bytes);
    this.#isSent = true;
  }

  /** Says how it read what might have been meant otherwise. */
  tellDoubts(): void {
    const offset = quoted(this.#last?.offset ?? "");
    if (!this.#isSure) this.#sink.note(`${offset} is taken for a dump's offset, and not for bytes`, false);
    if (this.#hasWords) this.#sink.note("the dump's 16-bit words are read low byte first", false);
  }

  #send(bytes: Uint8Array): void {
    if (this.#channel && bytes.length > 0) this.#sink.bytes(this.#channel, bytes);
  }

  #advance(last: Row, row: Row, fail: Fail): void {
    const size = last.bytes.length;
    const stepIn = (radix: number): number =>
      [...row.offset].every((digit) => Number.parseInt(digit, 16) < radix)
        ? Number.parseInt(row.offset, radix) - Number.parseInt(last.offset, radix)
        : Number.NaN;
    const fits = (step: number): boolean =>
      this.#isRepeated
        ? step > size && step % size === 0
        : step === size || (last.isWords && step === size - 1);
    const radixes = this.#radixes.filter((radix) => fits(stepIn(radix)));
    if (radixes.length === 0)
      fail(
        `offset ${row.offset} does not follow from the ${size} bytes at ${last.offset}; is a line missing?`,
      );
    const step = stepIn(radixes[0]);
    if (this.#isRepeated && radixes.length > 1)
      fail("there is no telling how many lines the * stands for; make the dump with -v");
    if (!this.#repeats.take(size, this.#isRepeated ? step - size : 0))
      fail("the * lines stand for too many bytes; make the dump with -v");
    this.#radixes = radixes;
    for (let at = this.#isSent ? size : 0; at < step; at += size)
      this.#send(last.bytes.subarray(0, step - at));
  }
}
