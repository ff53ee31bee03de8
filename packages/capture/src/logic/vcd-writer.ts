import { levelsOf, type TraceEvent, type Wire } from "@fieldloom/core/internal";
import { recordedText } from "../sink.js";

/** What a logic analyser would see at one port of a station. */
export interface Probe {
  readonly network: string;
  readonly station: string;
  readonly port: number;
  /** On a bus a station's own transmissions are on its line too. */
  readonly isShared: boolean;
  readonly wire: Wire;
}

interface Signal extends Probe {
  readonly index: number;
  readonly symbolUs: number;
  readonly byteUs: number;
  /** When its last transmission ends. */
  busyUs: number;
}

/** A transmission is traced when it has ended, so the file lags by the time of this many bytes. */
const LONGEST_BYTES = 8192;
const SLICE_US = 2000;
const TIMESCALES = ["1 ns", "10 ns", "100 ns", "1 us"];

/** Letters, since some readers take `$` and `#` for what they mean elsewhere. */
const codeOf = (index: number): string =>
  (index >= 26 ? codeOf(Math.floor(index / 26) - 1) : "") + String.fromCharCode(65 + (index % 26));

/** Writes a trace of the simulated bus as a value change dump: what arrives at each port, damage included. */
export class VcdWriter {
  readonly #write: (text: string) => void;
  readonly #signals = new Map<string, Signal>();
  /** By twice the signal's index, plus the level. */
  readonly #changes: string[];
  readonly #ticksPerUs: number;
  readonly #lagUs: number;
  #waiting: { signal: Signal; startUs: number; skip: number; bytes: Uint8Array }[] = [];
  /** Ticks after `#baseTick`, times the number of changes, plus the change. */
  #edges: number[] = [];
  #baseTick = 0;
  #writtenTick = 0;
  #dueUs: number;

  constructor(probes: readonly Probe[], write: (text: string) => void) {
    this.#write = write;
    const signals = probes.map((probe, index) => {
      const symbolUs = 1e6 / probe.wire.symbolRate;
      const byteUs = symbolUs * levelsOf(probe.wire, Uint8Array.of(0)).length;
      return { ...probe, index, symbolUs, byteUs, busyUs: 0 };
    });
    // A reader such as sigrok makes a sample of every tick, so ticks are as long as four to a symbol allows.
    const shortestUs = Math.min(...signals.map(({ symbolUs }) => symbolUs));
    const scale = Math.max(
      0,
      TIMESCALES.findLastIndex((_, power) => 4 * 10 ** power <= 1000 * shortestUs + 1e-6),
    );
    this.#ticksPerUs = 1000 / 10 ** scale;
    this.#lagUs = LONGEST_BYTES * Math.max(0, ...signals.map(({ byteUs }) => byteUs));
    this.#dueUs = 2 * this.#lagUs;
    this.#changes = signals.flatMap(({ index }) => [`0${codeOf(index)}\n`, `1${codeOf(index)}\n`]);
    const lines = [
      "$version fieldloom $end",
      `$timescale ${TIMESCALES[scale]} $end`,
      "$scope module plant $end",
    ];
    for (const signal of signals) {
      const { network, station, port, index, wire } = signal;
      this.#signals.set(`${network}/${station}/${port}`, signal);
      const about = recordedText(network, station, wire).replace(
        /[ $]/g,
        (mark) => `\\u00${mark.charCodeAt(0).toString(16)}`,
      );
      lines.push(
        `$comment ${about} $end`,
        `$var wire 1 ${codeOf(index)} ${network}/${station}${port > 0 ? `/${port}` : ""} $end`,
      );
    }
    lines.push(
      "$upscope $end",
      "$enddefinitions $end",
      "#0",
      ...signals.map(({ index }) => `1${codeOf(index)}`),
      "",
    );
    write(lines.join("\n"));
  }

  add(event: TraceEvent): void {
    if (!("bytes" in event)) return;
    const signal = this.#signals.get(`${event.network}/${event.station}/${event.port}`);
    if (signal === undefined || (event.kind === "sent" && !signal.isShared)) return;
    const { bytes, timeUs } = event;
    const lineUs = bytes.length * signal.byteUs;
    const startUs = event.kind === "sent" ? Math.max(timeUs, signal.busyUs) : timeUs - lineUs;
    // Of two that collide, the first is shown, and then what is left of the second.
    const skip = Math.max(0, Math.round((signal.busyUs - startUs) / signal.symbolUs));
    signal.busyUs = Math.max(signal.busyUs, startUs + lineUs);
    this.#waiting.push({ signal, startUs, skip, bytes });
    if (timeUs < this.#dueUs) return;
    this.#writeUntil(timeUs - this.#lagUs);
    this.#dueUs = timeUs + this.#lagUs / 8;
  }

  /** Writes all that is left, and the time at which the trace ends. */
  end(timeUs: number): void {
    this.#writeUntil(Number.POSITIVE_INFINITY);
    this.#write(`#${Math.max(this.#writtenTick + 1, this.#tickOf(timeUs))}\n`);
  }

  /** One tick late, so that the first edge has an idle level before it. */
  #tickOf(timeUs: number): number {
    return Math.round(timeUs * this.#ticksPerUs) + 1;
  }

  #writeUntil(untilUs: number): void {
    const due = this.#waiting
      .filter(({ startUs }) => startUs < untilUs)
      .sort((a, b) => a.startUs - b.startUs);
    this.#waiting = this.#waiting.filter(({ startUs }) => startUs >= untilUs);
    for (const { signal, startUs, skip, bytes } of due) {
      if (this.#tickOf(startUs - SLICE_US) > this.#baseTick) this.#writeEdges(this.#tickOf(startUs));
      const levels = levelsOf(signal.wire, bytes);
      for (let at = skip, level = 1; at <= levels.length; at++) {
        if ((levels[at] ?? 1) === level) continue;
        level ^= 1;
        const tick = Math.max(0, this.#tickOf(startUs + at * signal.symbolUs) - this.#baseTick);
        // Within a tick, a return to idle sorts before the fall with which the next transmission begins.
        this.#edges.push(tick * this.#changes.length + 2 * signal.index + 1 - level);
      }
    }
    if (untilUs === Number.POSITIVE_INFINITY) this.#writeEdges(untilUs);
  }

  #writeEdges(untilTick: number): void {
    const [edges, kinds] = [Float64Array.from(this.#edges).sort(), this.#changes.length];
    const limit = (untilTick - this.#baseTick) * kinds;
    let [text, at] = ["", 0];
    for (; at < edges.length && edges[at] < limit; at++) {
      const [tick, change] = [this.#baseTick + Math.floor(edges[at] / kinds), edges[at] % kinds];
      if (change % 2 === 0 && edges[at + 1] === edges[at] + 1) {
        at++;
        continue;
      }
      if (tick > this.#writtenTick) text += `#${tick}\n`;
      this.#writtenTick = tick;
      text += this.#changes[change ^ 1];
    }
    this.#edges = Array.from(edges.subarray(at), (edge) => edge - limit);
    this.#baseTick = untilTick;
    if (text !== "") this.#write(text);
  }
}
