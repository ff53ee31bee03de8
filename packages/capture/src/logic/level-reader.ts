// From a signal's edges to a line's bytes: the way back from `levelsOf`.
import type { Wire } from "@fieldloom/core/internal";

export interface ByteSink {
  /** `timeUs` is when its first symbol began. */
  byte(value: number, timeUs: number): void;
  /** A character had no stop bit, or the wrong parity. */
  damaged(timeUs: number): void;
  /** The line has held one level for longer than it does within any frame. */
  rested(): void;
}

interface SymbolSink {
  symbol(level: number, timeUs: number): void;
  /** Gives out what is held back. */
  drain(): void;
}

/** Symbols. A longer level is cut to this, so that an idle hour costs nothing. */
const REST = 1024;
/** Symbols. A shorter pulse is passed over, or it would cut its neighbour in two that each round wrongly. */
const GLITCH = 0.3;
const LONGEST_MARK = 30;

/** Packs symbols eight to a byte. They pass through a delay, so that a mark can begin its group. */
function packer({ alignment }: Wire, sink: ByteSink): SymbolSink {
  const size = Math.min(alignment?.marks[0].length ?? 0, LONGEST_MARK);
  const marks = alignment?.marks.map((mark) => Number.parseInt(mark.slice(0, size), 2)) ?? [];
  const mask = 2 ** size - 1;
  const times = new Float64Array(32);
  let [history, delayed, newest] = [mask, 0, 0];
  let [byte, count, byteUs] = [0, 0, 0];
  const put = (level: number, timeUs: number): void => {
    if (count === 0) byteUs = timeUs;
    byte |= level << count;
    if (++count < 8) return;
    sink.byte(byte, byteUs);
    byte = count = 0;
  };
  const putOldest = (): void => {
    delayed--;
    put((history >> delayed) & 1, times[(newest - delayed) & 31]);
  };
  return {
    symbol(level, timeUs) {
      if (alignment === undefined) return put(level, timeUs);
      if (delayed === size) putOldest();
      history = ((history << 1) | level) & mask;
      newest = (newest + 1) & 31;
      times[newest] = timeUs;
      delayed++;
      if (!marks.includes(history)) return;
      // Where the capture began within the mark, the idle before it stands for the rest.
      for (; delayed < size; delayed++) times[(newest - delayed) & 31] = times[(newest - delayed + 1) & 31];
      while (count % alignment.group !== 0) put(1, timeUs);
    },
    drain() {
      while (delayed > 0) putOldest();
      while (count > 0) put(history & 1 || Number(size === 0), 0);
    },
  };
}

/** Like a UART, it looks at the first stop bit alone. */
function uart({ format = "8N1" }: Wire, sink: ByteSink): SymbolSink {
  const [dataBits, parity] = [Number(format[0]), format[1]];
  const stopAt = 1 + dataBits + Number(parity !== "N");
  let [at, value, ones, startUs, last] = [0, 0, 0, 0, 1];
  return {
    symbol(level, timeUs) {
      if (at === 0) {
        if (level === 0 && last === 1) [at, value, ones, startUs] = [1, 0, 0, timeUs];
      } else if (at < stopAt) {
        if (at <= dataBits) value |= level << (at - 1);
        ones ^= level;
        at++;
      } else {
        at = 0;
        if (level === 1 && (parity === "N" || ones === Number(parity === "O"))) sink.byte(value, startUs);
        else sink.damaged(startUs);
      }
      last = level;
    },
    drain() {},
  };
}

/** Each pulse is rounded to whole symbols, so every edge sets the clock again. */
export class LevelReader {
  /** The pulses that were too short to be part of the signal, and when the first was. */
  readonly glitches = { count: 0, firstUs: 0 };
  readonly #sink: ByteSink;
  readonly #symbols: SymbolSink;
  readonly #symbolUs: number;
  #level = -1;
  #edgeUs = 0;
  /** An edge that may yet prove to be a glitch. */
  #nextUs: number | undefined;
  /** Symbols of the present level that have been passed on. */
  #passed = 0;
  #hasMoved = false;

  constructor(wire: Wire, sink: ByteSink) {
    this.#sink = sink;
    this.#symbols = (wire.medium === "native" ? packer : uart)(wire, sink);
    this.#symbolUs = 1e6 / wire.symbolRate;
  }

  level(level: number, timeUs: number): void {
    if (this.#level < 0) [this.#level, this.#edgeUs] = [level, timeUs];
    this.#confirm(timeUs);
    if (level !== this.#level) this.#nextUs ??= timeUs;
    else if (this.#nextUs !== undefined) {
      // A pulse of no width is only the order of a file's lines.
      if (timeUs > this.#nextUs && this.glitches.count++ === 0) this.glitches.firstUs = this.#nextUs;
      this.#nextUs = undefined;
    }
  }

  /** The level has held until this time. A signal that never changes is an unused probe, and gives nothing. */
  until(timeUs: number): void {
    this.#confirm(timeUs);
    this.#pass(this.#nextUs ?? timeUs);
  }

  end(): void {
    this.#symbols.drain();
  }

  #confirm(timeUs: number): void {
    const nextUs = this.#nextUs;
    if (nextUs === undefined || timeUs - nextUs < GLITCH * this.#symbolUs) return;
    this.#hasMoved = true;
    this.#pass(nextUs);
    [this.#level, this.#edgeUs, this.#passed, this.#nextUs] = [1 - this.#level, nextUs, 0, undefined];
  }

  #pass(timeUs: number): void {
    if (!this.#hasMoved || this.#passed === REST) return;
    const count = Math.min(REST, Math.round((timeUs - this.#edgeUs) / this.#symbolUs));
    for (; this.#passed < count; this.#passed++)
      this.#symbols.symbol(this.#level, this.#edgeUs + this.#passed * this.#symbolUs);
    if (count < REST) return;
    this.#symbols.drain();
    this.#sink.rested();
  }
}
