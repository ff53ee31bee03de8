import {
  Client1e,
  ComputerLinkClient,
  type Encoding,
  type FrameFormat,
  type Plc,
} from "@fieldloom/computer-link";
import { type Endpoint, parseDurationUs } from "@fieldloom/core/internal";
import { usageError } from "../errors.js";

const LINE_OPTIONS = ["baud", "format", "latency", "echo"];
const LINK_OPTIONS = [...LINE_OPTIONS, "protocol", "sum", "station", "pc", "wait", "cpu"];
const OPTIONS_1E = ["latency", "encoding", "pc", "cpu"];

export interface PlcTarget {
  /** For a `LineDriver`. */
  readonly line: string;
  readonly endpoint: Endpoint;
  readonly plc: Plc;
  readonly cpu: string | undefined;
}

/** A bare path is a serial port. */
export const lineOf = (place: string): string =>
  /^(serial:|tcp:\/\/|listen:\/\/)/i.test(place) ? place : `serial:${place}`;

/** Reads `computer-link:PATH?…`, `computer-link:tcp://HOST:PORT?…` or `1e://HOST:PORT?…`. */
export function parsePlcUrl(url: string, timeoutMs: number): PlcTarget {
  const [, scheme = "", place = "", search = ""] = /^([^:]+):?([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  const is1e = scheme.toLowerCase() === "1e";
  if (is1e ? !/^\/\/[^/]+:\d+\/?$/.test(place) : place === "")
    throw usageError(
      `write the URL as ${is1e ? "1e://HOST:PORT" : "computer-link:PATH, like computer-link:/dev/ttyUSB0?baud=19200"}`,
    );
  const query = new URLSearchParams(search);
  const known = is1e ? OPTIONS_1E : LINK_OPTIONS;
  for (const key of query.keys()) {
    if (!known.includes(key)) throw usageError(`"${key}" is not an option; there are ${known.join(", ")}`);
    if (query.getAll(key).length > 1) throw usageError(`${key} is given twice`);
  }
  const option = (key: string, pattern: RegExp, wanted: string): string | undefined => {
    const value = query.get(key)?.toLowerCase();
    if (value === undefined || pattern.test(value)) return value;
    throw usageError(`${key} is ${wanted}, not "${value}"`);
  };
  const number = (text: string | undefined): number | undefined =>
    text === undefined ? undefined : Number(text);
  option("format", /\D/, "the character format, like 7E1; for the protocol format write protocol=N");
  const pcText = option("pc", /^(\d+|ff)$/, "a decimal number from 0 to 64, or FF");
  const common = { pc: pcText === "ff" ? undefined : number(pcText), cpu: query.get("cpu") ?? undefined };
  const lineQuery = [...query].filter(([key]) => LINE_OPTIONS.includes(key));
  const line =
    (is1e ? `tcp:${place}` : lineOf(place)) +
    (lineQuery.length > 0 ? `?${new URLSearchParams(lineQuery)}` : "");

  if (is1e) {
    const client = new Client1e({
      timeoutMs,
      encoding: option("encoding", /^(binary|ascii)$/, "binary or ascii") as Encoding,
    });
    return { line, endpoint: client.endpoint, plc: client.plc(common), cpu: common.cpu };
  }
  const client = new ComputerLinkClient({
    timeoutMs,
    format: number(option("protocol", /^[1-4]$/, "1, 2, 3 or 4")) as FrameFormat["format"],
    sum: !/^(false|off)$/.test(option("sum", /^(true|false|on|off)$/, "true or false") ?? ""),
    waitMs: parseDurationUs(query.get("wait") ?? "0") / 1000,
  });
  const station = number(option("station", /^\d+$/, "a decimal number from 0 to 31"));
  return { line, endpoint: client.endpoint, plc: client.plc({ ...common, station }), cpu: common.cpu };
}
