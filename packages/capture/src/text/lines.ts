import type { Parser } from "../sink.js";

export interface LineParser {
  /** `isWhole` is false for the pieces of a very long line, and for a last line with no line end. */
  line(text: string, number: number, isWhole: boolean): void;
  end(): void;
}

const LONGEST_LINE = 65_536;
/** It looks for an LF only from the first CR of a run, or a long run would take quadratic time. */
export const LINE_END: RegExp = /(?<!\r)\r*\n|\r/;

/** By a byte-order mark, or by the zero bytes that ASCII has in UTF-16. */
export function encodingOf(head: Uint8Array): string {
  if (
    (head[0] === 0xff && head[1] === 0xfe) ||
    (head[0] > 0 && head[1] === 0 && head[2] > 0 && head[3] === 0)
  )
    return "utf-16le";
  if (
    (head[0] === 0xfe && head[1] === 0xff) ||
    (head[0] === 0 && head[1] > 0 && head[2] === 0 && head[3] > 0)
  )
    return "utf-16be";
  return "utf-8";
}

/** Cuts text into lines at LF, CR LF or CR. */
export function lineReader(encoding: string, parser: LineParser): Parser {
  const decoder = new TextDecoder(encoding);
  let [rest, number] = ["", 1];
  const take = (text: string, isLast: boolean): void => {
    // A CR at the end may have its LF in the next chunk.
    const held = !isLast && text.endsWith("\r") ? "\r" : "";
    const lines = text.slice(0, text.length - held.length).split(LINE_END);
    rest = lines.pop() as string;
    for (const line of lines) parser.line(line, number++, true);
    if (rest.length > LONGEST_LINE) {
      const cut = Math.max(rest.lastIndexOf(" "), rest.lastIndexOf(",")) + 1 || rest.length & ~3;
      parser.line(rest.slice(0, cut), number, false);
      rest = rest.slice(cut);
    }
    rest += held;
  };
  const decode = (chunk?: Uint8Array): string =>
    decoder
      .decode(chunk, { stream: chunk !== undefined })
      .replace(/[\ufeff\u200b]/g, "")
      .replaceAll("\x1a", "");
  return {
    push: (chunk) => take(rest + decode(chunk), false),
    end() {
      take(rest + decode(), true);
      if (rest !== "") parser.line(rest, number, false);
      parser.end();
    },
  };
}
