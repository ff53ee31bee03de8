import {
  type KeyPath,
  type Place,
  type PlanContext,
  placeIn,
  placeText,
  upperHex,
} from "@fieldloom/core/internal";
import { formatProblems, MAX_MESSAGE, type ReceiveFormat } from "../../user/receiver.js";
import { CharacterFormat, FORMAT_PATTERN } from "../../wire/characters.js";
import { formatOf } from "../format.js";
import { FAMILY, type Home } from "../memory.js";
import { type BoundPattern, Places } from "./places.js";
import type { ReceiveConfig, SendConfig, UserConfig } from "./schema.js";
import { STAND_IN, STAND_IN_LAYOUT, type StandIn } from "./stand-in.js";

type Optional = Place | undefined;

export interface PlannedReceive extends Readonly<Record<"to" | "count" | "status" | "done", Optional>> {
  readonly format: ReceiveFormat;
  readonly staleAfterUs: number | undefined;
  readonly queue: number;
  readonly matches: readonly (BoundPattern & { readonly matched: Optional })[];
}

export interface PlannedSend extends Readonly<Record<"status" | "done", Optional>> {
  readonly messages: readonly (BoundPattern & {
    readonly when: Optional;
    readonly everyUs: number | undefined;
  })[];
}

/** A port's entry in the plant file, checked and resolved. */
export interface PlannedPort {
  readonly cpu: Home;
  readonly device: StandIn;
  readonly baud: number;
  readonly format: CharacterFormat;
  readonly enable: Optional;
  readonly receive: PlannedReceive | undefined;
  readonly send: PlannedSend | undefined;
}

function codeOf(path: KeyPath, written: number | string, context: PlanContext): number {
  if (typeof written === "number") return written;
  if (written.length === 1) return written.charCodeAt(0);
  context.problem(path, 'write one code, such as 0x0D, or one character, such as "\\r" in double quotes');
  return 0;
}

function planReceive(config: ReceiveConfig, dataBits: number, places: Places): PlannedReceive {
  const { context } = places;
  const at = (...keys: KeyPath): KeyPath => ["receive", ...keys];
  const to = places.one(at("to"), config.to, "registers", "driven");
  const room = to ? to.address.bits / 8 : MAX_MESSAGE;
  const { start, end, length, limit = Math.min(room, MAX_MESSAGE), queue = 0, match = [] } = config;
  const starts = [start ?? []].flat().map((code) => codeOf(at("start"), code, context));
  const format: ReceiveFormat = {
    start: starts.length === 2 ? [starts[0], starts[1]] : starts[0],
    end: end === undefined ? undefined : codeOf(at("end"), end, context),
    length,
    limit,
    timeoutUs: places.periodUs(at("timeout"), config.timeout),
  };
  for (const { key, message } of formatProblems(format, dataBits)) context.problem(at(key), message);
  if (to && limit > room) context.problem(at("limit"), `${placeText(to)} holds only ${room} bytes`);
  if (queue > 0 && config.done === undefined) context.problem(at("queue"), 'a queue needs a "done" relay');
  if (config.to === undefined && match.length === 0) context.problem(at(), 'give "to", "match" or both');
  return {
    format,
    to,
    queue,
    staleAfterUs: places.periodUs(at("staleAfter"), config.staleAfter),
    count: places.one(at("count"), config.count, "register", "driven"),
    status: places.one(at("status"), config.status, "register", "driven"),
    done: places.one(at("done"), config.done, "relay", "shared"),
    matches: match.flatMap((entry, index) => {
      const bound = places.pattern(at("match", index), entry, "driven");
      const matched = places.one(at("match", index, "matched"), entry.matched, "relay", "driven");
      return bound ? { ...bound, matched } : [];
    }),
  };
}

function planSend(config: SendConfig, places: Places): PlannedSend {
  const { context } = places;
  const messages = config.messages.flatMap((entry, index) => {
    const path = ["send", "messages", index];
    if ((entry.when === undefined) === (entry.every === undefined))
      context.problem(path, 'give either "when" or "every"');
    const when = places.one([...path, "when"], entry.when, "relay", "read");
    const everyUs = places.periodUs([...path, "every"], entry.every);
    const bound = places.pattern(path, entry, "read");
    if (bound?.pattern.hasUnnamed)
      context.problem([...path, "pattern"], "each field that is sent needs a name");
    return bound ? { ...bound, when, everyUs } : [];
  });
  return {
    messages,
    status: places.one(["send", "status"], config.status, "register", "driven"),
    done: places.one(["send", "done"], config.done, "relay", "shared"),
  };
}

function planDevice(
  { name: written, every, answers }: UserConfig["device"],
  places: Places,
): StandIn | undefined {
  const { context } = places;
  const everyUs = places.periodUs(["device", "every"], every);
  const name = context.addStation(["device", "name"], written, STAND_IN_LAYOUT);
  if (name === undefined) return undefined;
  const device = { name, layout: STAND_IN_LAYOUT, everyUs, answers };
  for (const address of [STAND_IN.received, STAND_IN.receivedCount])
    context.claim(["device"], placeIn(device, address), "driven");
  context.claim(["device"], placeIn(device, STAND_IN.hasReceived), "shared");
  return device;
}

/** Reports every problem of the entry. The result is of use only if there was none. */
export function planPort(config: UserConfig, context: PlanContext): PlannedPort | undefined {
  const cpu = context.cpu(["cpu"], config.cpu, FAMILY);
  if (cpu && cpu.networks > 0) context.problem(["cpu"], `${cpu.name} has one serial port, and it is in use`);
  const places = new Places(cpu, context);
  const name = formatOf(config.format);
  const isFormat = FORMAT_PATTERN.test(name);
  if (!isFormat)
    context.problem(["format"], "write format as data bits, parity and stop bits, like 8N1 or 7E2");
  const format = new CharacterFormat(isFormat ? name : "8N1");
  if (!config.receive && !config.send) context.problem([], 'give "receive", "send" or both');

  const device = planDevice(config.device, places);
  const enable = places.one(["enable"], config.enable, "relay", "read");
  const receive = config.receive && planReceive(config.receive, format.dataBits, places);
  const send = config.send && planSend(config.send, places);
  return cpu && device && { cpu, device, baud: config.baud ?? 9600, format, enable, receive, send };
}

const hex = (code: number): string => `${upperHex(code, 2)}H`;

function describePattern({ text, fields }: BoundPattern): string {
  return [JSON.stringify(text), ...[...fields].map(([name, place]) => `${name} ${placeText(place)}`)].join(
    ", ",
  );
}

export function describePort({ device, baud, format, enable, receive, send }: PlannedPort): string[] {
  const lines = [
    `${device.name}: ${baud} baud, ${format.name}${enable ? `, while ${placeText(enable)}` : ""}`,
  ];
  if (receive) {
    const { end, length, limit } = receive.format;
    const size = end === undefined ? `${length} bytes` : `up to ${limit} bytes ended by ${hex(end)}`;
    lines.push(`receives ${size}${receive.to ? ` into ${placeText(receive.to)}` : ""}`);
    lines.push(...receive.matches.map((match) => `matches ${describePattern(match)}`));
  }
  for (const { when, everyUs = 0, ...message } of send?.messages ?? []) {
    lines.push(
      `sends ${describePattern(message)}, ${when ? `when ${placeText(when)}` : `every ${everyUs / 1000}ms`}`,
    );
  }
  return lines;
}
