import type { WireProfile } from "../profile.js";
import type { PulseSink } from "./cycle.js";
import { type Shape, slackOf } from "./ticks.js";

/** Tells the receiver's replies from anything else that comes back. The caller clears the flags. */
export class ReplyDecoder implements PulseSink {
  hasReply = false;
  hasStray = false;
  readonly #shape: Shape;
  readonly #slack: number;
  #matched = 0;

  constructor({ reply, tolerance }: WireProfile) {
    this.#shape = reply;
    this.#slack = slackOf(tolerance);
  }

  /** Drops a reply that has only begun. */
  reset(): void {
    this.#matched = 0;
  }

  /** Judges a low pulse that has not ended, as on a short. */
  stillLow(ticks: number): void {
    if (ticks > this.#shape[this.#matched] + this.#slack) this.hasStray = true;
  }

  pulse(isLow: boolean, ticks: number): void {
    if (this.#matched === 0 && !isLow) return;
    if (Math.abs(ticks - this.#shape[this.#matched]) > this.#slack) {
      this.hasStray = true;
      this.#matched = 0;
    } else if (++this.#matched === this.#shape.length) {
      this.hasReply = true;
      this.#matched = 0;
    }
  }
}
