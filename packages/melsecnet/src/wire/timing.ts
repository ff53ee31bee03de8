import type { LineTiming, SerialDefaults } from "@fieldloom/core/internal";
import {
  bytesOfFlows,
  DEFAULT_RETRIES,
  downFlows,
  type LinkParameters,
  sharedFlows,
  upFlows,
} from "../parameters.js";
import { MAP_BYTES, OVERHEAD_BYTES } from "./frame.js";
import type { LineCode } from "./line-code.js";

/** CMI symbols a second: two for each of the line's 1.25 Mbit. */
export const SYMBOL_RATE = 2_500_000;

/** The port settings of a line whose URL names none: 115200 baud, 8N1. */
export function serialDefaults(): SerialDefaults {
  return { baud: 115_200, format: "8N1" };
}

/** How long a transient request may wait for the other CPU's END, beside the link's own time. */
export const RESPONSE_US = 5e6;

const ORIGINAL_BYTE_US = 6.4;
const ORIGINAL_REPEAT_US = 6.4;
/** The two length words of a frame with no transient message, and the most that messages add. */
const TRAILER_BYTES = 4;
const MESSAGE_BYTES = 350;
/** How many of a survey's frames may be ahead of any other. */
const SURVEY_FRAMES = 5;

/** The manual's K, KR and KL for a number of slaves, in microseconds. */
function constants(slaves: number): { K: number; KR: number; KL: number } {
  const band = Math.ceil(slaves / 8) - 1;
  return { K: 3500 + 500 * band, KR: 1300 + 100 * (band >> 1), KL: 2000 + 100 * (band >> 1) };
}

/** How long a station waits for its neighbour to say that it has heard a survey. */
export function neighbourUs(line: LineTiming, code: LineCode, repeatUs: number): number {
  return 4 * OVERHEAD_BYTES * code.worstGrowth * line.byteUs + 2 * repeatUs + line.latencyUs;
}

/** Every time that follows from the parameters and the line. Master and slaves work out the same. */
export class LinkTimes {
  /** The master's pause in each scan. */
  readonly pauseUs: number;
  /** By station number: a slave's pause before it answers a poll, and how long the master waits. */
  readonly answerUs: number[] = [0];
  readonly pollUs: number[] = [0];
  /** A scan's bytes at the line's rate, which a pseudo-terminal or a socket would not keep to. */
  readonly leastScanUs: number;
  readonly surveyUs: number;
  /** The ages at which a block goes stale, and bad. */
  readonly staleUs: number;
  readonly lostUs: number;
  readonly #line: LineTiming;
  readonly #code: LineCode;
  readonly #repeatUs: number;
  /** The longest way round, which is in loopback. */
  readonly #hops: number;

  constructor(parameters: LinkParameters, line: LineTiming, code: LineCode, repeatUs: number) {
    const { slaves, retries = DEFAULT_RETRIES, stationDelays = true } = parameters;
    this.#line = line;
    this.#code = code;
    this.#repeatUs = repeatUs;
    this.#hops = 2 * slaves.length;

    // The manual's constants cover framing and the way round too, so a module's own work is the rest.
    const { K, KR, KL } = constants(slaves.length);
    const workUs = (totalUs: number, framingBytes: number): number =>
      stationDelays ? totalUs - framingBytes * ORIGINAL_BYTE_US - slaves.length * ORIGINAL_REPEAT_US : 0;
    this.pauseUs = workUs(K, OVERHEAD_BYTES + MAP_BYTES);
    const framing = 2 * (OVERHEAD_BYTES + TRAILER_BYTES) + 1;
    const bytes = [OVERHEAD_BYTES + MAP_BYTES + bytesOfFlows(sharedFlows(parameters, 0))];
    slaves.forEach((slave, index) => {
      const totalUs = slave.kind === "remote" ? KR : (slave.B2 ?? slave.W2) ? 2 * KL : KL;
      bytes.push(
        framing +
          bytesOfFlows([...downFlows(slave), ...sharedFlows(parameters, index + 1), ...upFlows(slave)]),
      );
      this.answerUs.push(workUs(totalUs, framing));
    });
    // The answer before may still be on its way round, ahead of this poll.
    const largest = Math.max(...bytes);
    const aheadUs = line.medium === "uart" ? this.#tripUs(largest, code.worstGrowth) : 0;
    for (let station = 1; station < bytes.length; station++) {
      this.pollUs.push(this.roundUs(bytes[station] + MESSAGE_BYTES) + this.answerUs[station] + aheadUs);
    }

    const sum = (times: readonly number[]): number => times.reduce((total, time) => total + time, 0);
    this.leastScanUs = sum(bytes) * code.usualGrowth * line.byteUs;
    const scanUs =
      this.pauseUs + sum(this.answerUs) + sum(bytes.map((count) => this.#tripUs(count, code.usualGrowth)));
    const longestUs = Math.max(this.roundUs(bytes[0]), ...this.pollUs);
    this.surveyUs = this.roundUs(2 * largest) + neighbourUs(line, code, repeatUs);
    this.staleUs = 1.5 * scanUs + longestUs;
    // Long enough for the retries to run out and the loop to be switched, so that this alone drops no station.
    this.lostUs = 2.5 * scanUs + (retries + 2) * longestUs + this.surveyUs;
  }

  /** The time-over for frames of this many bytes in all. */
  roundUs(bytes: number): number {
    const { worstGrowth } = this.#code;
    const surveyFramesUs = SURVEY_FRAMES * (OVERHEAD_BYTES + 1) * worstGrowth * this.#line.byteUs;
    return this.#tripUs(bytes + OVERHEAD_BYTES, worstGrowth) + surveyFramesUs + this.#line.latencyUs;
  }

  /** A repeater overlaps its sending with its receiving. On serial ports each station takes a frame whole. */
  #tripUs(bytes: number, growth: number): number {
    const lineUs = bytes * growth * this.#line.byteUs;
    return this.#line.medium === "uart" ? lineUs * this.#hops : lineUs + (this.#hops + 2) * this.#repeatUs;
  }
}
