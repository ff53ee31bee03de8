import type { WireProfile } from "../profile.js";
import type { PulseSink } from "./cycle.js";
import { type Shape, slackOf } from "./ticks.js";

/** Tells the receiver's replies from anything else that comes back. The caller resets the flags. */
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
