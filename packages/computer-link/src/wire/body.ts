// The body of a 1C request (command, reply wait and operands), and the data of its reply.
import { upperHex } from "@fieldloom/core/internal";
import { digitsOf, findPoint, type Point, reaches } from "../devices.js";
import { NAK } from "../errors.js";
import {
  countOf,
  LIMITS_1C,
  misfitOf,
  type Operation,
  runsOf,
  type Unit,
  type Values,
} from "../operation.js";

interface Command {
  readonly kind: Operation["kind"];
  readonly unit?: Unit;
  readonly isAnA?: boolean;
}

/** The letters for bits and for words, and then the same in the AnA form. */
const DEVICE_COMMANDS = {
  read: ["BR", "WR", "JR", "QR"],
  write: ["BW", "WW", "JW", "QW"],
  scatter: ["BT", "WT", "JT", "QT"],
  register: ["BM", "WM", "JM", "QM"],
  monitor: ["MB", "MN", "MJ", "MQ"],
} as const;

const OTHER_COMMANDS = {
  "read-buffer": "TR",
  "write-buffer": "TW",
  loopback: "TT",
  run: "RR",
  stop: "RS",
  "cpu-type": "PC",
  global: "GW",
} as const;

const COMMANDS = new Map([
  ...Object.entries(DEVICE_COMMANDS).flatMap(([kind, forms]) =>
    forms.map((letters, form) => [letters, { kind, unit: form & 1 ? "word" : "bit", isAnA: form > 1 }]),
  ),
  ...Object.entries(OTHER_COMMANDS).map(([kind, letters]) => [letters, { kind }]),
] as [string, Command][]);

/** The command and the wait. */
const LEAD = 3;
const DIGITS: Readonly<Record<Unit, number>> = { bit: 1, word: 4 };
const hexAll = (values: Values, digits: number): string =>
  values.map((value) => upperHex(value, digits)).join("");
export function codesOf(text: string): number[] {
  const codes: number[] = [];
  for (let at = 0; at < text.length; at++) codes.push(text.charCodeAt(at));
  return codes;
}

export const needsAnA = (operation: Operation): boolean =>
  operation.isAnA ?? runsOf(operation).some(({ head, points }) => !reaches(head, points, "short"));

/** `wait` is in steps of 10 ms. */
export function encodeBody(operation: Operation, wait: number): string {
  const isAnA = needsAnA(operation);
  const letters =
    "unit" in operation
      ? DEVICE_COMMANDS[operation.kind][Number(operation.unit === "word") + 2 * Number(isAnA)]
      : OTHER_COMMANDS[operation.kind];
  return letters + upperHex(wait, 1) + encodeOperands(operation, isAnA ? 7 : 5);
}

function encodeOperands(operation: Operation, width: number): string {
  const name = (point: Point): string =>
    point.device + digitsOf(point).padStart(width - point.device.length, "0");
  const count = upperHex(countOf(operation) & 0xff, 2);
  switch (operation.kind) {
    case "read":
      return name(operation.head) + count;
    case "write":
      return name(operation.head) + count + hexAll(operation.values, DIGITS[operation.unit]);
    case "scatter": {
      const { points, values, unit } = operation;
      return (
        count + points.map((point, index) => name(point) + upperHex(values[index], DIGITS[unit])).join("")
      );
    }
    case "register":
      return count + operation.points.map(name).join("");
    case "read-buffer":
      return upperHex(operation.address, 5) + count + upperHex(operation.module, 2);
    case "write-buffer":
      return (
        upperHex(operation.address, 5) + count + upperHex(operation.module, 2) + hexAll(operation.values, 2)
      );
    case "loopback":
      return count + String.fromCharCode(...operation.values);
    case "global":
      return operation.isOn ? "1" : "0";
    default:
      return "";
  }
}

/** The characters before a command's count, between the count and the items, and in each item. */
function shapeOf({ kind, unit = "bit", isAnA }: Command): readonly [number, number, number] | undefined {
  const width = isAnA ? 7 : 5;
  const shapes: Partial<Record<Command["kind"], [number, number, number]>> = {
    read: [width, 0, 0],
    write: [width, 0, DIGITS[unit]],
    scatter: [0, 0, width + DIGITS[unit]],
    register: [0, 0, width],
    "read-buffer": [5, 2, 0],
    "write-buffer": [5, 2, 2],
    loopback: [0, 0, 1],
  };
  return shapes[kind];
}

/** The length of the body that `text` begins with; `unknown` if its command or its count is unreadable. */
export function measureBody(text: string): number | "more" | "unknown" {
  if (text.length < 2) return "more";
  const command = COMMANDS.get(text.slice(0, 2));
  if (command === undefined) return "unknown";
  const shape = shapeOf(command);
  if (shape === undefined) return LEAD + Number(command.kind === "global");
  const [before, after, each] = shape;
  const count = text.slice(LEAD + before, LEAD + before + 2);
  if (count.length < 2) return "more";
  if (each > 0 && !/^[0-9A-F]{2}$/.test(count)) return "unknown";
  return LEAD + before + 2 + after + each * (Number.parseInt(count, 16) || 0);
}

/** Reads on past a wrong field, since of several errors a module reports the lowest. */
class Fields {
  nak = Number.POSITIVE_INFINITY;
  readonly #text: string;
  #at = 2;

  constructor(text: string) {
    this.#text = text;
  }

  fail(nak: number): void {
    this.nak = Math.min(this.nak, nak);
  }

  take(length: number): string {
    this.#at += length;
    return this.#text.slice(this.#at - length, this.#at);
  }

  number(digits: number, pattern = /^[0-9A-F]+$/): number {
    const text = this.take(digits);
    if (pattern.test(text)) return Number.parseInt(text, 16);
    this.fail(NAK.character);
    return 1;
  }

  value(unit: Unit): number {
    return unit === "bit" ? this.number(1, /^[01]$/) : this.number(4);
  }

  point(width: number, unit: Unit): Point {
    const text = this.take(width);
    const point = findPoint(text);
    if (point === undefined) this.fail(/^[0-9A-Z ]+$/.test(text) ? NAK.area : NAK.character);
    return point ?? { device: unit === "bit" ? "M" : "D", number: 0 };
  }
}

function decodeOperands({ kind, unit = "bit", isAnA }: Command, fields: Fields): Operation {
  const point = (): Point => fields.point(isAnA ? 7 : 5, unit);
  const each = <T>(length: number, item: () => T): T[] => Array.from({ length }, item);
  switch (kind) {
    case "read":
      return { kind, unit, isAnA, head: point(), count: fields.number(2) || 256 };
    case "write":
      return { kind, unit, isAnA, head: point(), values: each(fields.number(2), () => fields.value(unit)) };
    case "scatter": {
      const pairs = each(fields.number(2), () => [point(), fields.value(unit)] as const);
      return { kind, unit, isAnA, points: pairs.map(([at]) => at), values: pairs.map(([, value]) => value) };
    }
    case "register":
      return { kind, unit, isAnA, points: each(fields.number(2), point) };
    case "monitor":
      return { kind, unit, isAnA };
    case "read-buffer":
      return { kind, address: fields.number(5), count: fields.number(2), module: fields.number(2) };
    case "write-buffer": {
      const [address, count, module] = [fields.number(5), fields.number(2), fields.number(2)];
      return { kind, address, module, values: each(count, () => fields.number(2)) };
    }
    case "loopback": {
      const text = fields.take(fields.number(2));
      if (/[^ -~]/.test(text)) fields.fail(NAK.character);
      return { kind, values: codesOf(text) };
    }
    case "global":
      return { kind, isOn: fields.value("bit") === 1 };
    default:
      return { kind };
  }
}

export type DecodedBody = { readonly wait: number } & (
  | { readonly operation: Operation }
  | { readonly nak: number }
);

export function decodeBody(text: string): DecodedBody {
  const fields = new Fields(text);
  const wait = fields.number(1);
  const command = COMMANDS.get(text.slice(0, 2));
  const length = measureBody(text);
  if (command && length === "unknown") return { wait, nak: NAK.character };
  if (command === undefined || length !== text.length) return { wait, nak: NAK.area };
  const operation = decodeOperands(command, fields);
  const isBeyondForm = !command.isAnA && needsAnA({ ...operation, isAnA: undefined });
  if (isBeyondForm || misfitOf(operation, LIMITS_1C)) fields.fail(NAK.area);
  return Number.isFinite(fields.nak) ? { wait, nak: fields.nak } : { wait, operation };
}

/** The digits of each value in the reply; 0 where the reply has no data. */
function replyDigits(operation: Operation): number {
  if (operation.kind === "read" || operation.kind === "monitor") return DIGITS[operation.unit];
  return operation.kind === "read-buffer" || operation.kind === "cpu-type" ? 2 : 0;
}

/** The most characters that the reply's data can have. */
export function dataLength(operation: Operation): number {
  if (operation.kind === "loopback") return 2 + operation.values.length;
  return replyDigits(operation) * (countOf(operation) || (operation.kind === "monitor" ? 40 : 1));
}

/** Empty for a reply without data. */
export function encodeData(operation: Operation, values: Values): string {
  if (operation.kind === "loopback") return encodeOperands(operation, 0);
  return hexAll(values, replyDigits(operation));
}

/** `undefined` unless the data is exactly what the operation asked for. */
export function decodeData(operation: Operation, data: string): Values | undefined {
  if (operation.kind === "loopback")
    return data === encodeOperands(operation, 0) ? operation.values : undefined;
  const digits = replyDigits(operation);
  if (digits === 0) return data === "" ? [] : undefined;
  const isOpenEnded = operation.kind === "monitor" && operation.count === undefined;
  if (isOpenEnded ? data.length % digits !== 0 : data.length !== dataLength(operation)) return undefined;
  if (!(digits === 1 ? /^[01]+$/ : /^[0-9A-F]+$/).test(data)) return undefined;
  return Array.from({ length: data.length / digits }, (_, index) =>
    Number.parseInt(data.slice(index * digits, (index + 1) * digits), 16),
  );
}
