import { ComputerLinkError, refusalOf, wholeOption } from "../errors.js";
import { LIMITS_1E, type Limits } from "../operation.js";
import { decodeReply1e, type Encoding, encodeRequest1e, TIMER_STEP_US } from "../wire/frame-1e.js";
import { type Call, DEFAULT_TIMEOUT_MS, Requester } from "./requester.js";

export interface Client1eOptions {
  /** As the module is set. Default `binary`. */
  readonly encoding?: Encoding;
  /** What the PLC may take over a request, rounded up to 250 ms. The line's latency is added. Default 500. */
  readonly timeoutMs?: number;
}

/**
 * The host of a 1E connection. A reply has neither a length nor a sequence number, so after a time-out or
 * a stray byte the stream cannot be trusted. It hangs up, and sends nothing until it has a new connection.
 */
export class Requester1e extends Requester {
  readonly limits: Limits = LIMITS_1E;
  readonly hasCpuType = false;
  readonly #encoding: Encoding;
  readonly #timer: number;
  #heard: number[] = [];
  /** Bytes of a 00 that some modules send after the detail of end code 5BH. */
  #padding = 0;

  constructor({ encoding = "binary", timeoutMs = DEFAULT_TIMEOUT_MS }: Client1eOptions) {
    super();
    wholeOption("the timeout in milliseconds", timeoutMs, 1, 60_000);
    if (encoding !== "binary" && encoding !== "ascii")
      throw new ComputerLinkError("bad-option", `the encoding is binary or ascii, not ${encoding}`);
    this.#encoding = encoding;
    this.#timer = Math.ceil((timeoutMs * 1000) / TIMER_STEP_US);
  }

  protected take(bytes: Uint8Array, nowUs: number): void {
    if (!this.isUp) return;
    const heard = this.#withoutPadding([...this.#heard, ...bytes]);
    if (heard.length === 0) return;
    const reply = this.current ? decodeReply1e(this.#encoding, this.current.call.operation, heard) : "alien";
    this.#heard = reply === "more" ? heard : [];
    if (reply === "more") return;
    if (reply !== "alien" && "end" in reply && reply.end > 0xff)
      this.#padding = this.#encoding === "ascii" ? 2 : 1;
    if (reply === "alien" || this.#withoutPadding(heard.slice(reply.length)).length > 0) {
      this.#hangUp(
        "bad-reply",
        `what came back is no ${this.#encoding} 1E reply to the request; ${this.#advice}`,
      );
      return;
    }
    this.finish("end" in reply ? refusalOf("1e", reply.end) : reply.values);
    this.proceed(nowUs);
  }

  protected reset(): void {
    this.#heard = [];
    this.#padding = 0;
  }

  protected begin(call: Call, nowUs: number): void {
    this.current = { call, isSent: true };
    // The module's own timer runs out first, so that a silent CPU draws an error and the connection lasts.
    this.dueUs = nowUs + this.#timer * TIMER_STEP_US + this.io.timing.latencyUs;
    this.io.send(
      0,
      encodeRequest1e(this.#encoding, { pc: call.route.pc, timer: this.#timer, operation: call.operation }),
    );
  }

  protected expire(): void {
    if (this.#heard.length > 0) this.#hangUp("bad-reply", `the reply was cut short; ${this.#advice}`);
    else this.#hangUp("no-response", `no reply; ${this.#advice}`);
  }

  get #advice(): string {
    return `check that the port is open for the 1E frame, and whether it is set to ${this.#encoding === "ascii" ? "binary" : "ASCII"}`;
  }

  #withoutPadding(bytes: number[]): number[] {
    const zero = this.#encoding === "ascii" ? 0x30 : 0;
    for (; this.#padding > 0 && bytes[0] === zero; this.#padding--) bytes.shift();
    if (bytes.length > 0) this.#padding = 0;
    return bytes;
  }

  #hangUp(code: "no-response" | "bad-reply", message: string): void {
    this.io.hangUp?.(0, message);
    this.abandon("down", new ComputerLinkError(code, message));
  }
}
