// Finds out how the modules of a line are set. It sends EOT, the loopback test and the CPU type request, and no more.
import type { Endpoint, EndpointIo } from "@fieldloom/core/internal";
import { findReply } from "./client/diagnose.js";
import { cpuTypeOf } from "./devices.js";
import { ComputerLinkError, requireWhole } from "./errors.js";
import { LOCAL, MAX_STATION, type Operation, type Values } from "./operation.js";
import { codesOf, decodeData, encodeBody } from "./wire/body.js";
import {
  encodeRequest,
  encodeReset,
  FRAME_FORMATS,
  type FrameFormat,
  toBytes,
  toText,
} from "./wire/frame.js";

export interface ProbeOptions {
  /** Puts the endpoint on the line with these settings, and resolves with what takes it off again. */
  open(baud: number, characters: string, endpoint: Endpoint): Promise<() => Promise<void>>;
  /** In the order to try. Default: 9600, 19200 and then the slower rates down to 300. */
  readonly bauds?: readonly number[];
  /** Data bits and parity, such as `7E`. Default: all six. */
  readonly characters?: readonly string[];
  /** Default: 0 to 31. */
  readonly stations?: readonly number[];
  /** Called before each try of the search, which usually ends long before `total`. */
  readonly progress?: (done: number, total: number) => void;
  readonly signal?: AbortSignal;
}

export interface ProbeResult extends FrameFormat {
  readonly baud: number;
  /** Such as `7E1`. */
  readonly characters: string;
  /** `code` is absent where the CPU did not answer, and `type` where the code is not known here. */
  readonly stations: readonly { station: number; code: number | undefined; type: string | undefined }[];
}

const BAUDS = [9600, 19200, 4800, 2400, 1200, 600, 300];
const CHARACTERS = ["7E", "8N", "7O", "8E", "8O", "7N"];
const TEST: Operation = { kind: "loopback", values: codesOf("0F5A") };
/** Any module makes some reply to one of these: what a request has too much at its end is ignored or refused. */
const KNOCKS = ([4, 2, 3] as const).map((format): FrameFormat => ({ format, sum: true }));
const REPLY_BYTES = 20;
const RESET_US = 20_000;
const MODULE_US = 20_000;
const CPU_US = 500_000;

/** Sends a text, and gathers what comes back. */
class Listener implements Endpoint {
  deadlineUs = Number.POSITIVE_INFINITY;
  #io: EndpointIo | undefined;
  #isUp = false;
  #heard = "";
  #job:
    | { text: string; waitUs: number; isSent: boolean; isDone(heard: string): boolean; end(): void }
    | undefined;

  /** With `isDone` a reply is expected, and the wait allows for it. */
  async say(text: string, waitUs: number, isDone?: (heard: string) => boolean): Promise<string> {
    const io = this.#io;
    if (io && this.#isUp) {
      const { byteUs, latencyUs } = io.timing;
      const lineUs = text.length * byteUs + (isDone ? REPLY_BYTES * byteUs + latencyUs : 0);
      await new Promise<void>((end) => {
        this.#job = { text, waitUs: waitUs + lineUs, isSent: false, isDone: isDone ?? (() => false), end };
        this.deadlineUs = 0;
        io.reschedule();
      });
    }
    if (!this.#isUp) throw new ComputerLinkError("line-down", "the line went down during the probe");
    return this.#heard;
  }

  start(io: EndpointIo): void {
    this.#io = io;
    this.#isUp = true;
  }

  receive(_port: number, bytes: Uint8Array): void {
    if (!this.#job?.isSent) return;
    this.#heard = (this.#heard + toText(bytes.subarray(-1000))).slice(-1000);
    if (this.#job.isDone(this.#heard)) this.#end();
  }

  wake(nowUs: number): void {
    if (this.#job === undefined || this.#job.isSent) {
      this.#end();
      return;
    }
    this.#job.isSent = true;
    this.#heard = "";
    this.deadlineUs = nowUs + this.#job.waitUs;
    this.#io?.send(0, toBytes(this.#job.text));
  }

  lineChanged(_port: number, isUp: boolean): void {
    this.#isUp = isUp;
    if (!isUp) this.#end();
  }

  stop(): void {
    this.lineChanged(0, false);
  }

  #end(): void {
    this.#job?.end();
    this.#job = undefined;
    this.deadlineUs = Number.POSITIVE_INFINITY;
  }
}

type Ask = (
  format: FrameFormat,
  station: number,
  operation: Operation,
) => Promise<{ isHeard: boolean; values?: Values }>;

async function withLine<T>(
  options: ProbeOptions,
  baud: number,
  characters: string,
  use: (ask: Ask) => Promise<T>,
): Promise<T> {
  const listener = new Listener();
  const close = await options.open(baud, characters, listener);
  try {
    return await use(async (format, station, operation) => {
      options.signal?.throwIfAborted();
      const reset = encodeReset(format);
      const request = encodeRequest(format, { block: station, station, pc: LOCAL }, encodeBody(operation, 0));
      const valuesIn = (heard: string): Values | undefined => {
        const answer = findReply(format, station, heard);
        return answer && "data" in answer ? decodeData(operation, answer.data) : undefined;
      };
      await listener.say(reset, RESET_US);
      // Without a sum, a reply that looks whole may yet get one, so that wait is not cut short.
      const isDone = (heard: string): boolean =>
        (format.sum || operation !== TEST) && valuesIn(heard) !== undefined;
      const heard = await listener.say(request, operation === TEST ? MODULE_US : CPU_US, isDone);
      return { isHeard: heard.replace(reset, "").replace(request, "") !== "", values: valuesIn(heard) };
    });
  } finally {
    await close();
  }
}

async function survey(
  ask: Ask,
  first: number,
  stations: readonly number[],
): Promise<Omit<ProbeResult, "baud" | "characters"> | undefined> {
  for (const format of FRAME_FORMATS) {
    if (!(await ask(format, first, TEST)).values) continue;
    const found = [];
    for (const station of stations) {
      if (!(await ask(format, station, TEST)).values) continue;
      const code = (await ask(format, station, { kind: "cpu-type" })).values?.[0];
      found.push({ station, code, type: code === undefined ? undefined : cpuTypeOf(code) });
    }
    if (found.length > 0) return { ...format, stations: found };
  }
  return undefined;
}

/** Resolves with the first settings at which a module answers, and all the stations that answer to them. */
export async function probe(options: ProbeOptions): Promise<ProbeResult | undefined> {
  const { bauds = BAUDS, characters = CHARACTERS, stations = [...Array(MAX_STATION + 1).keys()] } = options;
  for (const station of stations) requireWhole("a station number", station, 0, MAX_STATION);
  const settings = bauds.flatMap((baud) => characters.map((bits) => ({ baud, bits })));
  let done = 0;
  // Nearly every line has a station 0 or 1, so those are tried at all settings before the rest are at any.
  for (const batch of [stations.slice(0, 2), stations.slice(2)]) {
    for (const { baud, bits } of settings) {
      const left = [...batch];
      while (left.length > 0) {
        // Two stop bits suit a receiver that is set to one.
        const first = await withLine(options, baud, `${bits}2`, async (ask) => {
          for (let station = left.shift(); station !== undefined; station = left.shift()) {
            options.progress?.(done++, settings.length * stations.length);
            for (const knock of KNOCKS) if ((await ask(knock, station, TEST)).isHeard) return station;
          }
          return undefined;
        });
        if (first === undefined) break;
        for (const characters of [`${bits}1`, `${bits}2`]) {
          const found = await withLine(options, baud, characters, (ask) => survey(ask, first, stations));
          if (found) return { baud, characters, ...found };
        }
      }
    }
  }
  return undefined;
}
