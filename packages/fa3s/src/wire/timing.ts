import type { LineTiming, SerialDefaults } from "@fieldloom/core/internal";
import { createProfile, type ProfileOverrides, type WireProfile } from "../profile.js";
import { MAX_SLAVES, type Points } from "../stations.js";
import type { CharacterFormat } from "./characters.js";
import type { FrameCodec } from "./frame.js";

/** Symbols a second: the baud rate of the original line. */
export const SYMBOL_RATE = 38_400;

/** The port settings of a line whose URL names none: 38400 baud, and the profile's character format. */
export function serialDefaults(profile: ProfileOverrides = {}): SerialDefaults {
  return { baud: SYMBOL_RATE, format: createProfile(profile).format };
}

/** The times that master and slaves must agree on, for one line and one point mode. */
export class Times {
  readonly replyUs: number;
  /** What the master waits beyond the end of a chain. */
  readonly marginUs: number;
  /**
   * No slave goes unrefreshed for longer. It leaves a slave time to be found alive behind seven dead
   * ones, each of which costs a refresh that runs into the timer.
   */
  readonly lostUs: number;
  readonly #turnaroundUs: number;
  readonly #pollUs: number;
  /** By the number of slaves. */
  readonly #refreshUs: readonly number[];

  constructor(
    profile: WireProfile,
    points: Points,
    codec: FrameCodec,
    format: CharacterFormat,
    line: LineTiming,
  ) {
    this.#turnaroundUs = profile.turnaroundUs;
    this.#pollUs = format.lineUs(codec.pollSize, line);
    this.replyUs = format.lineUs(codec.replySize(points), line);
    this.marginUs = profile.timerUs + line.latencyUs;
    this.#refreshUs = Array.from({ length: MAX_SLAVES + 1 }, (_, slaves) => {
      const selectUs = format.lineUs(codec.selectSize(slaves, points), line);
      return profile.masterUs + selectUs + this.#pollUs + this.chainUs(slaves);
    });
    this.lostUs = (MAX_SLAVES + 1) * (this.refreshUs(MAX_SLAVES) + this.marginUs);
  }

  chainUs(slaves: number): number {
    return slaves * (this.#turnaroundUs + this.replyUs);
  }

  refreshUs(slaves: number): number {
    return this.#refreshUs[slaves];
  }

  /** One poll of a single slave that runs into the timer. */
  get probeUs(): number {
    return this.#turnaroundUs + this.#pollUs + this.chainUs(1) + this.marginUs;
  }

  /** The longest time from one selecting frame to the next: a refresh that fails, a second poll, and a wait for the CPU. */
  staleUs(slaves: number): number {
    return 2 * this.refreshUs(slaves) + this.marginUs + this.probeUs;
  }
}
