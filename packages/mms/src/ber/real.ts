// ASN.1's REAL (X.690, 8.5), and MMS's own floating-point form.
import { hexOf } from "@fieldloom/core/internal";
import { badValue } from "../errors.js";
import { type Simple, simple } from "./codec.js";
import { octets } from "./primitives.js";
import { type Reader, universal } from "./reader.js";
import type { Writer } from "./writer.js";

const SPECIAL = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, Number.NaN, -0];
const MAX_BYTES = 64;
const view = new DataView(new ArrayBuffer(8));

const unsigned = (bytes: Uint8Array): bigint => BigInt(`0x0${hexOf(bytes)}`);

/** In two steps, since the power alone may be out of range where the product is not. */
function scale(mantissa: bigint, exponent: number): number {
  const half = Math.trunc(exponent / 2);
  return mantissa === 0n ? 0 : Number(mantissa) * 2 ** half * 2 ** (exponent - half);
}

function readReal(reader: Reader): number {
  const bytes = reader.primitive();
  const [first] = bytes;
  if (bytes.length === 0) return 0;
  if (bytes.length > MAX_BYTES) reader.fail("a real is too long");
  if (first < 0x40) {
    const text = String.fromCharCode(...bytes.subarray(1))
      .trim()
      .replace(",", ".");
    return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)
      ? Number(text)
      : reader.fail("a decimal real is no number");
  }
  if (first < 0x80)
    return (bytes.length === 1 ? SPECIAL[first - 0x40] : undefined) ?? reader.fail("an unknown special real");
  const bitsPerDigit = [1, 3, 4][(first >> 4) & 3];
  const [from, count] = (first & 3) === 3 ? [2, bytes[1]] : [1, (first & 3) + 1];
  if (bitsPerDigit === undefined || !(count > 0 && from + count < bytes.length))
    reader.fail("a binary real is broken");
  const exponent = Number(BigInt.asIntN(count * 8, unsigned(bytes.subarray(from, from + count))));
  const size = scale(unsigned(bytes.subarray(from + count)), exponent * bitsPerDigit + ((first >> 2) & 3));
  return first & 0x40 ? -size : size;
}

function writeReal(writer: Writer, value: number): void {
  if (typeof value !== "number") throw badValue("a number", value);
  const special = SPECIAL.findIndex((other) => Object.is(other, value));
  if (special >= 0) writer.byte(0x40 + special);
  if (special >= 0 || value === 0) return;
  let mantissa = Math.abs(value);
  let exponent = 0;
  for (; !Number.isInteger(mantissa); exponent--) mantissa *= 2;
  for (; mantissa % 2 === 0; exponent++) mantissa /= 2;
  for (let rest = mantissa; rest > 0; rest = Math.floor(rest / 256)) writer.byte(rest % 256);
  const isShort = exponent >= -128 && exponent < 128;
  writer.bytes(isShort ? [exponent] : [exponent >> 8, exponent]);
  writer.byte(0x80 | (value < 0 ? 0x40 : 0) | (isShort ? 0 : 1));
}

export const real: Simple<number> = simple(universal(9), false, readReal, writeReal);

export interface Float {
  readonly value: number;
  /** In bits. Any other format that a peer sends reads as 64. */
  readonly size: 32 | 64;
}

/** One byte for the width of the exponent, then sign, exponent and fraction as in IEEE 754. */
function readFloat(reader: Reader): Float {
  const bytes = reader.isConstructed ? octets.read(reader) : reader.primitive();
  const [width] = bytes;
  const size = (bytes.length - 1) * 8;
  if ((size === 32 && width === 8) || (size === 64 && width === 11)) {
    for (let index = 1; index < bytes.length; index++) view.setUint8(index - 1, bytes[index]);
    return { value: size === 32 ? view.getFloat32(0) : view.getFloat64(0), size };
  }
  const fractionBits = size - 1 - width;
  if (!(width > 1 && width <= 32 && fractionBits > 0 && size <= 256))
    reader.fail("a floating-point value has no such format");
  const all = unsigned(bytes.subarray(1));
  const fraction = BigInt.asUintN(fractionBits, all);
  const exponent = Number(BigInt.asUintN(width, all >> BigInt(fractionBits)));
  const lead = exponent === 0 ? 0n : 1n << BigInt(fractionBits);
  const finite = scale(lead | fraction, Math.max(exponent, 1) - (2 ** (width - 1) - 1) - fractionBits);
  const value = exponent < 2 ** width - 1 ? finite : SPECIAL[fraction === 0n ? 0 : 2];
  return { value: bytes[1] & 0x80 ? -value : value, size: 64 };
}

function writeFloat(writer: Writer, { value, size }: Float): void {
  if (size !== 32 && size !== 64) throw badValue("a size of 32 or 64", size);
  const overflows = size === 32 && Number.isFinite(value) && !Number.isFinite(Math.fround(value));
  if (typeof value !== "number" || overflows) throw badValue(`a number that fits ${size} bits`, value);
  if (size === 32) view.setFloat32(0, value);
  else view.setFloat64(0, value);
  for (let index = size / 8 - 1; index >= 0; index--) writer.byte(view.getUint8(index));
  writer.byte(size === 32 ? 8 : 11);
}

export const float: Simple<Float> = simple(universal(4), false, readFloat, writeFloat);
