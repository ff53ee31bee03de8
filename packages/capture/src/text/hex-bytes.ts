// The bytes in lines that have no offsets: bare or marked hex, arrays and strings of source code, and terminal text.
import { quoted } from "../errors.js";
import { type Fail, isTextOf } from "./hex-dump.js";

const STRING = /(?:\bb)?(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)')/g;
const ESCAPES: Readonly<Record<string, string>> = {
  t: "\t",
  n: "\n",
  r: "\r",
  "\\": "\\",
  '"': '"',
  "'": "'",
};
const CONTROLS = { STX: 2, ETX: 3, EOT: 4, ENQ: 5, ACK: 6, LF: 10, CL: 12, CR: 13, NAK: 21 } as const;
const CONTROL = new RegExp(`[<[](${Object.keys(CONTROLS).join("|")})[>\\]]`, "g");
/** A `#` before a number is no comment. An open `/*` runs to the end of the line. */
const COMMENTS = /\/\*.*?(?:\*\/|$)|\/\/.*|(?<!\S)#(?![$\da-f]+\b).*/gi;
const STRING_OR_COMMENT = new RegExp(`${STRING.source}|${COMMENTS.source}`, "gi");
const DECLARATION = /^\s*(?![\da-f]{2}\s)[a-z_][\w *[\]]*=/i;
/** What languages put round a list of bytes. */
const DRESSING = /^[\w ]+_len\s*=.*|<Buffer\b|\bnew byte\s*\[\]|\(byte\)|\\$/g;
const SEPARATORS = /[\s,;:、\-–|"'“”()[\]{}<>]+|(?=\\x|0x)/i;
const MARKED = /^(?:(?:0x|\$|&h|16#|h)([\da-f]+)u?|\\x([\da-f]{1,2})|([\da-f]+)h)$/i;
/** With fewer, hex may by chance spell the bytes before it. */
const FEWEST_OF_TEXT = 4;

function ascii(text: string, fail: Fail): string {
  const [other] = /[^ -~]/u.exec(text) ?? [];
  return other === undefined ? text : fail(`${quoted(other)} is not ASCII; write it in hex`);
}

function unescaped(text: string, fail: Fail): string {
  return ascii(text, fail).replace(/\\(x[\da-fA-F]{2}|.)/g, (whole, code: string) =>
    code.length > 1
      ? String.fromCharCode(Number(`0${code}`))
      : (ESCAPES[code] ?? fail(`${quoted(whole)} is not understood; write a byte like \\x05`)),
  );
}

/** A dump whose offsets were left out may still have its column of text. */
function withoutText(text: string, fail: Fail): string {
  const [, hex, rest] =
    /^\s*((?:[\da-f]{2}\s{1,2})*?[\da-f]{2})\s{2,}(?![\da-f]{2}\s)(\S.*)$/i.exec(text) ?? [];
  const digits = hex?.replace(/\s/g, "");
  if (digits === undefined || !isTextOf(rest, digits)) return text;
  if (digits.length < 2 * FEWEST_OF_TEXT && /^[\da-f\s]+$/i.test(rest))
    fail(`${quoted(rest)} may be more bytes or their text; leave one space before it, or remove it`);
  return hex;
}

/** It refuses what could be read in two ways. */
export class ByteLines {
  #isInComment = false;
  /** Quotes hold characters, and not hex, once one has had an escape. */
  #hasStrings = false;
  #isInList = false;
  /** What the present list, or else line, has shown so far. */
  #seen: "marks" | "hex" | undefined;
  #hasBytes = false;

  read(line: string, fail: Fail): Uint8Array {
    const text = this.#isInComment ? `/*${line}` : withoutText(line, fail);
    const characters = this.#isInComment ? undefined : this.#characters(text, fail);
    if (characters !== undefined) return Buffer.from(characters, "latin1");
    const bytes = Buffer.from(this.#digits(this.#bare(text), fail), "hex");
    this.#hasBytes ||= bytes.length > 0;
    return bytes;
  }

  #bare(text: string): string {
    this.#isInComment = false;
    const code = text.replace(COMMENTS, (comment) => {
      this.#isInComment = comment.startsWith("/*") && !comment.slice(2).endsWith("*/");
      return " ";
    });
    return code.replace(DRESSING, "").replace(DECLARATION, "");
  }

  /** `undefined` if the line is not written as characters. */
  #characters(text: string, fail: Fail): string | undefined {
    if (/^\s*(#|\/[/*])/.test(text)) return undefined;
    const at = text.search(CONTROL);
    if (at >= 0 && !/[\s"']/.test(text.slice(0, at).trimStart())) {
      if (/\s/.test(text.trim()))
        fail("a space among named characters may be data or not; write the line in hex");
      return ascii(text.trim(), fail).replace(CONTROL, (_, name: keyof typeof CONTROLS) =>
        String.fromCharCode(CONTROLS[name]),
      );
    }
    if (!/["']/.test(text)) return undefined;
    const strings = [...text.matchAll(STRING_OR_COMMENT)].flatMap(
      ([, double, single]) => double ?? single ?? [],
    );
    this.#hasStrings ||= strings.some((string) => string.includes("\\"));
    if (!this.#hasStrings && /\bb["']/.test(text) && strings.length > 0)
      fail(`${quoted(strings[0])} may be hex or characters; for hex, leave out the b and the quotes`);
    if (!this.#hasStrings || strings.length === 0) return undefined;
    const [stray] = /[^\s,;+()[\]{}]+/.exec(this.#bare(text.replace(STRING, " "))) ?? [];
    if (stray !== undefined) fail(`${quoted(stray)} is outside the quotes`);
    return strings.map((string) => unescaped(string, fail)).join("");
  }

  #digits(text: string, fail: Fail): string {
    const opens = /[[{(]/.test(text);
    if (opens || !this.#isInList) this.#seen = undefined;
    const isCode = this.#isInList || (opens && text.includes(","));
    this.#isInList = (opens || this.#isInList) && !/[\]})][^[\]{}()]*$/.test(text);
    const words = text.split(SEPARATORS).filter((word) => word !== "");
    const isBits = (word: string): boolean => /^(0b)?[01]{8}$/.test(word);
    if (!this.#hasBytes && words.length > 1 && words.every(isBits) && text.includes("1"))
      fail("these may be bits; if they are hex, put spaces between the bytes");
    const numbers = words.map((word) => {
      const [, before, escaped, after] = MARKED.exec(word) ?? [];
      // A marked number may lack its leading zero, and an assembler's has one too many, as in 0FFH.
      const marked = (before ?? escaped ?? after?.replace(/^0(?=[a-f].$)/i, ""))?.padStart(2, "0");
      if (marked === undefined && /[^\da-f]/i.test(word)) fail(`${quoted(word)} is not hexadecimal`);
      if (marked !== undefined) this.#seen = "marks";
      else if (/^0.|[a-f]/i.test(word)) this.#seen ??= "hex";
      return marked;
    });
    const mayBeDecimal = this.#seen === "marks" ? isCode || text.includes(",") : isCode && !this.#seen;
    const plain = words.map((word, index) => {
      const marked = numbers[index];
      if (marked !== undefined && marked.length > 2 && (words.length > 1 || isCode))
        fail(`${quoted(word)} is wider than a byte, and its order on the line is not known; write its bytes`);
      if (marked === undefined && mayBeDecimal && /^\d+$/.test(word))
        return Number(word) < 10 && this.#seen === "marks"
          ? `0${Number(word)}`
          : fail(`${quoted(word)} may be decimal; write hex with 0x, or with spaces alone`);
      if ((marked ?? word).length % 2 === 1)
        fail(`${quoted(word)} has an odd number of digits; a byte takes two`);
      return marked ?? word;
    });
    return plain.join("");
  }
}
