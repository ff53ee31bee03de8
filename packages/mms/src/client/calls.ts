import { FieldloomError } from "@fieldloom/core/internal";
import type { Link } from "../association/link.js";
import type { Negotiated } from "../association/options.js";
import { MmsServiceError, malformed, mmsError } from "../errors.js";
import type { BrokenPdu, MmsPdu } from "../wire/pdu.js";
import type { Service } from "../wire/services.js";

export interface Call {
  readonly service: Service;
  readonly body: unknown;
  deadlineUs: number;
  /** Set once it is sent. */
  invokeId?: number;
  /** Its caller has had an answer. If it was sent, it still holds its place until the server answers. */
  isSettled?: boolean;
  onResponse?(): void;
  resolve(body: unknown): void;
  reject(error: unknown): void;
}

const MAX_QUEUED = 10_000;
/** Invoke ids stay positive as 32-bit signed numbers, which is how some servers read them. */
const ID_LIMIT = 2 ** 31;

/** Whether it matters if an unanswered request was carried out. */
const changesState = (service: Service): boolean => !/^(get|read|status|identify)|[uU]pload/.test(service);

/** The requests of one association: queues them, keeps to the outstanding limit, and matches the answers. */
export class Calls {
  /** No call falls due before this. */
  deadlineUs: number = Number.POSITIVE_INFINITY;
  readonly #link: Link;
  readonly #terms: Negotiated;
  readonly #graceUs: number;
  readonly #queued = new Set<Call>();
  readonly #sent = new Map<number, Call>();
  #lastId = 0;

  /** `graceUs` is how long the server may go on owing an answer that nobody waits for. */
  constructor(link: Link, terms: Negotiated, graceUs: number) {
    this.#link = link;
    this.#terms = terms;
    this.#graceUs = graceUs;
  }

  /** Whether any caller still waits. */
  get isAwaited(): boolean {
    return this.#queued.size > 0 || [...this.#sent.values()].some(({ isSettled }) => !isSettled);
  }

  add(call: Call): void {
    this.deadlineUs = Math.min(this.deadlineUs, call.deadlineUs);
    if (this.#sent.size < this.#terms.outstanding && this.#queued.size === 0) this.#send(call);
    else if (this.#queued.size < MAX_QUEUED) this.#queued.add(call);
    else
      this.#fail(
        call,
        mmsError("queue-full", `${MAX_QUEUED} requests are waiting already; nothing was sent`),
      );
  }

  /** Ends a call for its caller. An answer that comes later is dropped. */
  giveUp(call: Call, cause: FieldloomError, nowUs: number): void {
    if (call.isSettled) return;
    this.#queued.delete(call);
    this.#unanswered(call, cause);
    if (call.invokeId === undefined) return;
    call.deadlineUs = nowUs + this.#graceUs;
    this.deadlineUs = Math.min(this.deadlineUs, call.deadlineUs);
    if (this.#terms.services.includes("cancel"))
      this.#link.send({ type: "cancel-request", invokeId: call.invokeId });
  }

  /** Times calls out. Returns false if the server has stopped answering. */
  expire(nowUs: number): boolean {
    this.deadlineUs = Number.POSITIVE_INFINITY;
    for (const call of [...this.#sent.values(), ...this.#queued]) {
      if (call.deadlineUs > nowUs) this.deadlineUs = Math.min(this.deadlineUs, call.deadlineUs);
      else if (call.isSettled) return false;
      else this.giveUp(call, mmsError("no-response", `${call.service} had no answer in time`), nowUs);
    }
    return true;
  }

  /** Returns false if no request has the PDU's invoke id. */
  answer(pdu: Extract<MmsPdu, { type: "response" | "error" | "reject" }> | BrokenPdu): boolean {
    const call = this.#sent.get(pdu.invokeId as number);
    if (call === undefined) return false;
    this.#sent.delete(pdu.invokeId as number);
    // A server that ran out of time cannot say how far it had got.
    if (pdu.type === "error" && pdu.error.code === "timeout")
      this.#unanswered(call, new MmsServiceError(pdu.error));
    else if (pdu.type === "error") this.#fail(call, new MmsServiceError(pdu.error));
    else if (pdu.type === "reject")
      this.#fail(call, mmsError("rejected", `the server rejected ${call.service} (${pdu.reason[1]})`));
    else if (pdu.type === "broken") this.#unanswered(call, pdu.error);
    else if (pdu.service !== call.service)
      this.#unanswered(call, malformed("mms", `${call.service} was answered as ${pdu.service}`));
    else if (!call.isSettled) {
      call.onResponse?.();
      call.resolve(pdu.body);
    }
    call.isSettled = true;

    if (this.#queued.size === 0) return true;
    for (const next of this.#queued) {
      if (this.#sent.size >= this.#terms.outstanding) break;
      this.#queued.delete(next);
      this.#send(next);
    }
    return true;
  }

  failAll(cause: FieldloomError): void {
    for (const call of [...this.#sent.values(), ...this.#queued]) this.#unanswered(call, cause);
    this.#sent.clear();
    this.#queued.clear();
  }

  #send(call: Call): void {
    const { service, body } = call;
    const invokeId = (this.#lastId + 1) % ID_LIMIT;
    try {
      if (!this.#link.send({ type: "request", invokeId, service, body })) {
        throw mmsError(
          "request-too-large",
          `${service} would pass the negotiated ${this.#terms.pduSize} bytes; nothing was sent`,
        );
      }
    } catch (error) {
      this.#fail(
        call,
        error instanceof FieldloomError
          ? error
          : mmsError("bad-value", `the request is not one for ${service}`, error),
      );
      return;
    }
    this.#lastId = call.invokeId = invokeId;
    this.#sent.set(invokeId, call);
  }

  #unanswered(call: Call, cause: FieldloomError): void {
    const isUnknown = call.invokeId !== undefined && changesState(call.service);
    this.#fail(call, isUnknown ? outcomeUnknown(call.service, cause) : cause);
  }

  #fail(call: Call, error: FieldloomError): void {
    if (!call.isSettled) call.reject(error);
    call.isSettled = true;
  }
}

export function outcomeUnknown(what: string, cause: FieldloomError): FieldloomError {
  return mmsError(
    "outcome-unknown",
    `${what} may or may not have taken effect, and is not repeated: ${cause.message}`,
    cause,
  );
}
