import { type Address, DeviceMemory, type Sample, type Span, type Value } from "@fieldloom/core/internal";
import { fa3sError } from "../../errors.js";
import { digitsOf } from "../../user/pattern.js";
import { CPU } from "../memory.js";

/** Low byte first, and zeros after the last, so that the registers read as text. */
export function writeBytes(span: Span, bytes: Uint8Array): void {
  for (let index = 0; index * 8 < span.bits; index++) span.write(bytes[index] ?? 0, index * 8, 8);
}

/** Converts between a pattern's values and the CPU's types, in a memory of its own, so that a failure changes nothing. */
export class Converter {
  readonly #memory = new DeviceMemory(CPU, () => 0);

  /** The bits that the value makes, until the next call for this address. Throws `bad-value` if it does not fit. */
  bitsOf(address: Address, value: number | string): Span {
    this.#memory.write(address, value);
    if (address.type === "f32" && !survivesF32(value as number))
      throw fa3sError("bad-value", `${address.text} cannot hold all the digits of ${value}; use f64 or text`);
    return this.#memory.span(address);
  }

  read(address: Address, source: Span): Sample<number | string> {
    this.#memory.span(address).copyFrom(source);
    const sample = this.#memory.read(address);
    return { ...sample, value: plain(sample.value, address) };
  }
}

/** A fraction need only read back the same to its own last digit, since no f32 is exactly 0.1. */
function survivesF32(value: number): boolean {
  const held = Math.fround(value);
  if (Number.isInteger(value)) return held === value;
  return Number(held.toPrecision(digitsOf(String(value)).length)) === value;
}

function plain(value: Value, { type }: Address): number | string {
  if (typeof value === "string") return value;
  const number = Number(value);
  // An f32 holds 0.1 as 0.10000000149…; send the shortest decimal that it stands for.
  for (let digits = 1; type === "f32" && digits <= 9; digits++) {
    const short = Number(number.toPrecision(digits));
    if (Math.fround(short) === number) return short;
  }
  return number;
}
