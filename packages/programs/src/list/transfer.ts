import { messageOf } from "@fieldloom/core/internal";
import { type Doubt, NO_DOUBTS } from "../run/doubt.js";
import type { Frame } from "../run/frame.js";
import type { Transfer } from "./check.js";

/** A FROM or TO instruction. It makes one request each time that its rung comes on, and the scan does not wait. */
export class TransferRunner {
  readonly #transfer: Transfer;
  readonly #frame: Frame;
  #state: "idle" | "pending" | "done" | "failed" = "idle";
  /** An answer waits here, so that memory changes only within a scan. */
  #answer: { words?: Uint16Array; failure?: string } | undefined;
  /** Whether the rung has been off since the last request. */
  #isArmed = true;

  constructor(transfer: Transfer, frame: Frame) {
    this.#transfer = transfer;
    this.#frame = frame;
  }

  /** `isOn` is `undefined` while the rung cannot be decided. */
  scan(isOn: boolean | undefined, doubts: readonly Doubt[]): void {
    const { done, failed, targets } = this.#transfer;
    const frame = this.#frame;
    if (isOn === false) this.#isArmed = true;
    if (this.#answer) this.#take(this.#answer);
    else if (this.#state !== "pending" && this.#isArmed) {
      this.#state = "idle";
      if (isOn) this.#request();
      else if (isOn === undefined) for (const target of targets) frame.suspect(target, doubts);
    }
    if (done) frame.write(done, Number(this.#state === "done"), NO_DOUBTS);
    if (failed) frame.write(failed, Number(this.#state === "failed"), NO_DOUBTS);
  }

  #request(): void {
    const { kind, terminal, address, words } = this.#transfer;
    const { io } = this.#frame;
    const doubts: Doubt[] = [];
    const values = kind === "to" ? words.map((word) => this.#frame.read(word, doubts)) : [];
    // A terminal could not tell that the words are not good, so the TO waits until they are.
    if (doubts.length > 0) return;
    this.#isArmed = false;
    this.#state = "pending";
    const request: Promise<unknown> =
      kind === "from" ? io.from(terminal, address, words.length) : io.to(terminal, address, values);
    request.then(
      (words) => {
        this.#answer = { words: words as Uint16Array | undefined };
      },
      (error) => {
        this.#answer = { failure: messageOf(error) };
      },
    );
  }

  #take({ words, failure }: { words?: Uint16Array; failure?: string }): void {
    const doubts: readonly Doubt[] =
      failure === undefined
        ? NO_DOUBTS
        : [{ flaw: { quality: "bad", reason: `the FROM failed: ${failure}` } }];
    for (const [index, target] of this.#transfer.targets.entries())
      this.#frame.write(target, words?.[index] ?? 0, doubts);
    this.#state = failure === undefined ? "done" : "failed";
    this.#answer = undefined;
  }
}
