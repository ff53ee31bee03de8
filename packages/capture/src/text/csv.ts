// A logic analyser's CSV: a row for each sample or each change, with or without a column of times.
import { captureError, quoted } from "../errors.js";
import type { Channel, Sink } from "../sink.js";
import type { LineParser } from "./lines.js";

const PREFIXES: Readonly<Record<string, number>> = { "": 1, k: 1e3, m: 1e6, g: 1e9 };
const TIME_UNITS_US: readonly (readonly [RegExp, number])[] = [
  [/^(milliseconds|time\W+ms\W*)$/i, 1e3],
  [/^(microseconds|time[^\wμµ]+[uμµ]s\W*)$/i, 1],
  [/^(nanoseconds|time\W+ns\W*)$/i, 1e-3],
  [/^(picoseconds|time\W+ps\W*)$/i, 1e-6],
];
const SECONDS = /^(seconds|time\s*([[(_]\s*)?s(ec)?[\])]?)$/i;
const isTime = (label: string): boolean =>
  /^(time\b|time_|(milli|micro|nano|pico)?seconds$|samples$)/i.test(label);

/** Reads `24 MHz`, `24M` or `24000000`. NaN for anything else. */
export function parseRate(text: string): number {
  const [, number, prefix] = /^(\d+(?:\.\d+)?)\s*([kmg]?)(?:hz|s\/s)?$/i.exec(text.trim()) ?? [];
  return Number(number) * PREFIXES[prefix?.toLowerCase()];
}

const cellsOf = (text: string, separator: string): string[] =>
  text.split(separator).map((cell) =>
    cell
      .trim()
      .replace(/^"(.*)"$/, "$1")
      .trim(),
  );

const separatorOf = (text: string): string => /[;\t|]/.exec(text.trim())?.[0] ?? ",";
const LEVEL = /^[01]([.,]0+)?$/;

/** Channels may be named 0 and 1, so a row of samples is told by its having no label that we know. */
function isHeader(text: string): boolean {
  const cells = cellsOf(text, separatorOf(text));
  return cells.some((cell) => isTime(cell) || cell === "logic") || !cells.some((cell) => LEVEL.test(cell));
}

export class CsvParser implements LineParser {
  readonly #sink: Sink;
  readonly #givenRate: number | undefined;
  #rate: number | undefined;
  #names: string[] = [];
  /** libsigrok 0.5 counts time in a period that it has rounded down. */
  #isPeriodRounded = false;
  #labels: string[] | undefined;
  #separator = ",";
  /** By column, once the first row has come. */
  #channels: (Channel | undefined)[] | undefined;
  readonly #levels: string[] = [];
  #timeColumn = -1;
  /** Of a row, or of a unit in the time column. */
  #tickUs = 0;
  #rows = 0;
  #last = "";
  #timeUs = Number.NEGATIVE_INFINITY;
  #line = 0;

  constructor(sink: Sink, sampleRate: number | undefined) {
    this.#sink = sink;
    this.#givenRate = sampleRate;
  }

  line(text: string, number: number, isWhole: boolean): void {
    this.#line = number;
    if (text === this.#last && this.#channels && this.#timeColumn < 0) this.#rows++;
    else if (/^[\s,;"]*$/.test(text)) return;
    else if (/^"?\s*([;#]|META |FRAME-|sep=)/.test(text)) this.#comment(text);
    else if (this.#channels === undefined && isHeader(text)) this.#header(text);
    else {
      this.#channels ??= this.#begin(text);
      const problem = this.#row(text, this.#channels);
      if (problem && isWhole) this.#fail(problem);
      if (problem) this.#sink.note(`the file is cut short in line ${number}`, true);
    }
  }

  end(): void {
    if (this.#channels === undefined) this.#fail("the file has no samples");
    this.#sink.until(this.#timeColumn >= 0 ? this.#timeUs : this.#rows * this.#tickUs);
  }

  #fail(problem: string): never {
    throw captureError("bad-capture", `line ${this.#line}: ${problem}`);
  }

  #comment(written: string): void {
    const text = written.replaceAll('"', "").replace(/(?<![\s,;])[\s,;]+$/, "");
    const rate = /samplerate:\s*(.*)/i.exec(text)?.[1];
    if (rate) this.#rate = parseRate(rate.replace(",", ".")) || this.#rate;
    this.#names =
      /channels \([^()]*\):(.*)/i
        .exec(text)?.[1]
        .split(/[,;\t|]/)
        .map((name) => name.trim()) ?? this.#names;
    this.#isPeriodRounded ||= /libsigrok 0\.[45]\b/.test(text);
  }

  #header(text: string): void {
    // A row of units may follow the names.
    if (this.#labels?.some(isTime)) return;
    this.#separator = separatorOf(text);
    this.#labels = cellsOf(text, this.#separator);
  }

  #begin(text: string): (Channel | undefined)[] {
    if (this.#labels === undefined) this.#separator = separatorOf(text);
    const cells = cellsOf(text, this.#separator);
    const labels = this.#labels ?? cells.map(() => "logic");
    const timeColumn = labels.findIndex(isTime);
    this.#timeColumn = timeColumn;
    this.#tickUs = this.#tickOf(labels[timeColumn]);
    // With units for labels, sigrok marks what is not analogue.
    const hasUnits = labels.includes("logic");
    let count = 0;
    return cells.map((cell, column) => {
      if (column === timeColumn || (hasUnits && labels[column] !== "logic")) return undefined;
      if (!hasUnits && !LEVEL.test(cell)) {
        if (labels[column])
          this.#sink.note(`column ${quoted(labels[column])} is passed over, since it is not 0 or 1`, false);
        return undefined;
      }
      const index = count++;
      const channel = {
        name: hasUnits ? this.#names[index] || `D${index}` : (labels[column] ?? ""),
        conversation: "",
      };
      return this.#sink.wants(channel) ? channel : undefined;
    });
  }

  #tickOf(label: string | undefined): number {
    const rate = this.#givenRate ?? this.#rate;
    const stated = SECONDS.test(label ?? "")
      ? 1e6
      : TIME_UNITS_US.find(([form]) => form.test(label ?? ""))?.[1];
    if (stated !== undefined && !(rate && this.#isPeriodRounded)) return stated;
    if (!rate)
      this.#fail("the file gives no sample rate, and no time with its unit; give --sample-rate, like 24MHz");
    if (label === undefined || /^samples$/i.test(label)) return 1e6 / rate;
    // sigrok's unit is the longest of s, ms, us and so on that is no longer than a sample.
    let perSecond = 1;
    while (perSecond < rate) perSecond *= 1000;
    return this.#isPeriodRounded ? 1e6 / rate / Math.floor(perSecond / rate) : 1e6 / perSecond;
  }

  /** Returns what is wrong with it, if anything. */
  #row(text: string, channels: readonly (Channel | undefined)[]): string | undefined {
    const cells = /[ "]/.test(text) ? cellsOf(text, this.#separator) : text.split(this.#separator);
    if (cells.length < channels.length)
      return `${cells.length} columns, where the first row has ${channels.length}`;
    let timeUs = this.#rows * this.#tickUs;
    if (this.#timeColumn >= 0) {
      const cell = cells[this.#timeColumn];
      if (cell === undefined)
        return `there is no column ${this.#timeColumn + 1}, which is headed as the time`;
      timeUs = Number(cell.replace(",", ".") || Number.NaN) * this.#tickUs;
      if (!(timeUs >= this.#timeUs && Number.isFinite(timeUs)))
        return `${quoted(cell)} is no time, or lies before the last`;
      this.#timeUs = timeUs;
    }
    for (let column = 0; column < channels.length; column++) {
      const [channel, cell] = [channels[column], cells[column]];
      if (channel === undefined || cell === this.#levels[column]) continue;
      if (!LEVEL.test(cell)) return `${channel.name} is ${quoted(cell)}, and a level is 0 or 1`;
      this.#levels[column] = cell;
      this.#sink.level(channel, Number(cell[0]), timeUs);
    }
    this.#rows++;
    this.#last = text;
    return undefined;
  }
}
