import type { Flaw, Inflow } from "@fieldloom/core/internal";
import type { PlannedTransfer } from "./loop.js";

const WAITING: Flaw = { quality: "bad", reason: "no transfer has brought it since the terminal came online" };
const OVERDUE: Flaw = { quality: "stale", reason: "its transfer is overdue" };

/** The quality of words that a transfer fills now and then, rather than in every frame. */
export class Feed {
  readonly #inflow: Inflow;
  readonly #maxAgeUs: number;
  #failure: Flaw | undefined = WAITING;
  #sampledUs = 0;
  #filledUs = 0;

  /** A requested transfer is a snapshot, and does not age. A cyclic one may miss three periods and a second. */
  constructor(inflow: Inflow, { trigger, everyUs }: PlannedTransfer) {
    this.#inflow = inflow;
    this.#maxAgeUs = trigger ? Number.POSITIVE_INFINITY : 3 * everyUs + 1e6;
  }

  filled(sampledUs: number, nowUs: number): void {
    this.#failure = undefined;
    this.#sampledUs = sampledUs;
    this.#filledUs = nowUs;
  }

  failed(reason: string): void {
    this.#failure = { quality: "bad", reason };
  }

  update(link: Flaw | undefined, nowUs: number): void {
    if (link?.quality === "bad") this.#failure = WAITING;
    const overdue = nowUs - this.#filledUs > this.#maxAgeUs ? OVERDUE : undefined;
    const flaw = link?.quality === "bad" ? link : (this.#failure ?? link ?? overdue);
    if (flaw) this.#inflow.lost(flaw);
    else this.#inflow.arrived(nowUs - this.#sampledUs);
  }
}
