import { type Address, DeviceMemory, type Span, type Value } from "@fieldloom/core/internal";
import { ComputerLinkError } from "../errors.js";
import type { Limits, Operation, Values } from "../operation.js";
import { addressProblem, pointAt, valuesOf } from "./blocks.js";

export type Write = Extract<Operation, { kind: "write" }>;

/** To read a word, change part of it and write it back would undo what the PLC did to the rest meanwhile. */
export function writeProblem(address: Address): string | undefined {
  if (address.device.bitsPerPoint === 1 || (address.firstBit | address.bits) % 16 === 0)
    return addressProblem(address);
  return `${address.text} is part of a word, and no command writes that; write the whole word, or use a relay`;
}

/** One number for each point of the span. */
export function pointsIn(span: Span, size: number): number[] {
  return Array.from({ length: span.bits / size }, (_, index) => span.read(index * size, size));
}

/** Throws `bad-value` unless the address can hold the value. */
export function encodeValue(address: Address, value: Value): number[] {
  const problem = writeProblem(address);
  if (problem) throw new ComputerLinkError("bad-address", problem);
  const scratch = new DeviceMemory({ name: "scratch", devices: [address.device] }, () => 0);
  scratch.write(address, value);
  return pointsIn(scratch.span(address), address.device.bitsPerPoint);
}

/** The fewest frames that write the points, and cut no number in two. */
export function planWrites(address: Address, points: Values, limits: Limits): Write[] {
  const { device } = address;
  const [unit, most] =
    device.bitsPerPoint === 1 ? (["bit", limits.write[0]] as const) : (["word", limits.write[1]] as const);
  const runs: { first: number; end: number }[] = [];
  for (const { first, end } of valuesOf(address, most)) {
    const last = runs.at(-1);
    if (last && end - last.first <= most) last.end = end;
    else runs.push({ first, end });
  }
  const base = runs[0].first;
  return runs.map(({ first, end }) => ({
    kind: "write",
    unit,
    head: pointAt(device, first),
    values: points.slice(first - base, end - base),
  }));
}

/** The error of a write whose first `done` frames were confirmed. */
export function writeFailure(address: Address, done: number, error: ComputerLinkError): ComputerLinkError {
  if (done === 0) return error;
  const message = `only the first ${done} of the frames for ${address.text} are confirmed; then ${error.message}`;
  const code = error.code === "outcome-unknown" ? error.code : "partly-written";
  return new ComputerLinkError(code, message, { deviceCode: error.deviceCode });
}
