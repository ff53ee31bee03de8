import { Framer } from "@fieldloom/core/internal";
import { ComputerLinkError, refusalOf, wholeOption } from "../errors.js";
import { LIMITS_1C, type Limits, LOCAL, type Operation } from "../operation.js";
import { codesOf, dataLength, decodeData, encodeBody } from "../wire/body.js";
import {
  decodeReply,
  encodeRequest,
  encodeReset,
  type FrameFormat,
  frameFormat,
  type Header,
  replyFraming,
  toBytes,
  toText,
} from "../wire/frame.js";
import { diagnose } from "./diagnose.js";
import { type Call, DEFAULT_TIMEOUT_MS, Requester } from "./requester.js";

export interface ClientOptions extends Partial<FrameFormat> {
  /** How long the module holds each reply back, 0 to 150 in steps of 10. Default 0. */
  readonly waitMs?: number;
  /** What the PLC may take over a request, beyond the wait, the line time and the line's latency. Default 500. */
  readonly timeoutMs?: number;
}

interface Exchange {
  readonly header: Header;
  readonly operation: Operation;
  readonly request: string;
  heard: string;
}

/** A module is given this long to start afresh after EOT. */
const RESET_US = 50_000;
/** The most that a reply has around its data. */
const ENVELOPE_BYTES = 12;
const MAX_HEARD = 2000;

/**
 * The host of a 1C line. A reply does not say which request it answers, so a module is first brought in
 * step: it gets EOT and a loopback test whose text is new, and all that it sends before that text is dropped.
 * A module answers in order, so nothing older can follow. It falls out of step on any doubt.
 */
export class Requester1c extends Requester {
  readonly limits: Limits = LIMITS_1C;
  readonly hasCpuType = true;
  readonly #format: FrameFormat;
  readonly #wait: number;
  readonly #timeoutUs: number;
  readonly #framer: Framer;
  readonly #frames: string[] = [];
  readonly #inStep = new Set<number>();
  /** Absent in the pause after EOT. */
  #exchange: Exchange | undefined;
  #block = 0;
  #tests = 0;

  constructor(settings: ClientOptions) {
    super();
    const { waitMs = 0, timeoutMs = DEFAULT_TIMEOUT_MS } = settings;
    if (!(waitMs >= 0 && waitMs <= 150 && waitMs % 10 === 0))
      throw new ComputerLinkError(
        "bad-option",
        `the reply wait is 0 to 150 ms in steps of 10, not ${waitMs}`,
      );
    wholeOption("the timeout in milliseconds", timeoutMs, 1, 60_000);
    this.#format = frameFormat(settings);
    this.#wait = waitMs / 10;
    this.#timeoutUs = (waitMs + timeoutMs) * 1000;
    this.#framer = new Framer(replyFraming(this.#format), {
      frame: (bytes, start, end) => this.#frames.push(toText(bytes.subarray(start, end))),
      garbage: () => {},
    });
  }

  protected take(bytes: Uint8Array, nowUs: number): void {
    const exchange = this.#exchange;
    if (exchange) exchange.heard = (exchange.heard + toText(bytes.subarray(-MAX_HEARD))).slice(-MAX_HEARD);
    this.#framer.push(bytes, nowUs);
    // All of these left the module before anything that is sent below, so none may answer that.
    for (const frame of this.#frames.splice(0)) this.#hear(frame);
    if (exchange && this.current && this.#exchange === undefined) {
      // The loopback test has come back.
      if (this.#inStep.has(exchange.header.station)) this.begin(this.current.call, nowUs);
      else this.#fail("bad-reply", "it answers twice; look for two modules with one station number");
    }
    this.proceed(nowUs);
  }

  protected reset(): void {
    this.#inStep.clear();
    this.#exchange = undefined;
    this.#framer.reset();
  }

  protected begin(call: Call, nowUs: number): void {
    if (call.operation.kind === "global" || this.#inStep.has(call.route.station)) {
      this.current = { call, isSent: true };
      this.#ask(call.route.station, call.route.pc, call.operation, nowUs);
      return;
    }
    this.io.send(0, toBytes(encodeReset(this.#format)));
    this.dueUs = nowUs + 3 * this.io.timing.byteUs + RESET_US;
  }

  protected expire(nowUs: number): void {
    const exchange = this.#exchange;
    if (exchange === undefined) {
      // The time is in the text so that a test of an earlier process is not taken for this one's.
      const text =
        `${(Math.floor(nowUs) % 0x10000).toString(16)}F${(this.#tests++).toString(16)}`.toUpperCase();
      this.#ask(
        this.current?.call.route.station ?? 0,
        LOCAL,
        { kind: "loopback", values: codesOf(text) },
        nowUs,
      );
    } else if (exchange.operation.kind === "global") {
      this.#exchange = undefined;
      this.finish([]);
    } else {
      const { header, request } = exchange;
      const heard = exchange.heard.replace(encodeReset(this.#format), "").replace(request, "");
      this.#fail(heard === "" ? "no-response" : "bad-reply", diagnose(this.#format, header, heard));
    }
  }

  #ask(station: number, pc: number, operation: Operation, nowUs: number): void {
    const header = { block: this.#format.format === 2 ? this.#block++ & 0xff : 0, station, pc };
    const request = encodeRequest(this.#format, header, encodeBody(operation, this.#wait));
    const { byteUs, latencyUs } = this.io.timing;
    const replyUs = (dataLength(operation) + ENVELOPE_BYTES) * byteUs + this.#timeoutUs;
    this.#exchange = { header, operation, request, heard: "" };
    this.dueUs = nowUs + request.length * byteUs + latencyUs + (operation.kind === "global" ? 0 : replyUs);
    this.#framer.reset();
    this.io.send(0, toBytes(request));
  }

  #hear(frame: string): void {
    const { header, answer } = decodeReply(this.#format, frame);
    if (answer === "request") return;
    const exchange = this.#exchange;
    const isAwaited = (["block", "station", "pc"] as const).every(
      (key) => header[key] === exchange?.header[key],
    );
    if (exchange === undefined || !isAwaited || exchange.operation.kind === "global") {
      this.#drop(header, answer !== "damaged");
      return;
    }
    const values =
      typeof answer === "object" && "data" in answer
        ? decodeData(exchange.operation, answer.data)
        : undefined;
    if (!this.current?.isSent) {
      // Even a NAK may be an old one, so only the text itself ends the test.
      if (values === undefined) {
        this.#drop(header, typeof answer === "object" && "data" in answer);
        return;
      }
      this.#inStep.add(header.station);
      this.#exchange = undefined;
    } else if (answer === "damaged") {
      this.#fail("bad-reply", "its reply is damaged; check the sum setting, and look for noise");
    } else if ("nak" in answer) {
      const error = refusalOf("1c", answer.nak, header.station);
      // A request that noise has cut in two may draw two replies.
      if (error.code === "request-damaged") this.#inStep.delete(header.station);
      this.#exchange = undefined;
      this.finish(error);
    } else if (values === undefined) {
      this.#fail("bad-reply", "its reply does not fit the request; look for noise, or for a second host");
    } else {
      this.#exchange = undefined;
      this.finish(values);
    }
  }

  #drop({ station }: Header, isSound: boolean): void {
    this.#inStep.delete(station);
    if (!isSound) return;
    const message = `a reply of station ${station} that answers no waiting request was dropped`;
    this.io.emit({ kind: "error", code: "late-reply", message });
  }

  #fail(code: "no-response" | "bad-reply", cause: string): void {
    const station = this.current?.call.route.station ?? 0;
    this.#inStep.delete(station);
    this.#exchange = undefined;
    this.finish(new ComputerLinkError(code, `station ${station}: ${cause}`, { station }));
  }
}
