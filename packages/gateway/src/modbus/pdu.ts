// The functions of the Modbus application protocol. A request is checked in the specification's order:
// its function, its form, its addresses, and only then is it carried out.
import { FieldloomError } from "@fieldloom/core/internal";
import { bytesOf, wordsOf } from "./cells.js";
import type { Table } from "./map.js";

export const EXCEPTIONS = {
  "illegal-function": 0x01,
  "illegal-data-address": 0x02,
  "illegal-data-value": 0x03,
  "server-device-failure": 0x04,
  "server-device-busy": 0x06,
  "gateway-path-unavailable": 0x0a,
  "gateway-target-failed-to-respond": 0x0b,
} as const;

/** It becomes an exception response. */
export class Refusal extends FieldloomError {
  declare readonly code: keyof typeof EXCEPTIONS;

  constructor(code: keyof typeof EXCEPTIONS, message: string) {
    super(code, message, { layer: "modbus" });
  }
}

/** One unit's tables, as one client sees them. */
export interface Unit {
  /** Checks the addresses now, and returns a function that reads them. */
  reader(table: Table, first: number, count: number): () => number[];
  write(table: Table, first: number, cells: number[]): Promise<void>;
}

type Handler = (data: Buffer, unit: Unit) => Buffer | Promise<Buffer>;

function requireForm(isRight: boolean, message: string): void {
  if (!isRight) throw new Refusal("illegal-data-value", message);
}

function range(data: Buffer, most: number): [first: number, count: number] {
  requireForm(data.length >= 4, "the request is cut short");
  const count = data.readUInt16BE(2);
  requireForm(count >= 1 && count <= most, `the quantity is ${count}; it must be 1 to ${most}`);
  return [data.readUInt16BE(0), count];
}

const requireFourBytes = (data: Buffer): void =>
  requireForm(data.length === 4, `the request has ${data.length} bytes of data, not 4`);

/** The values that follow an address, a quantity and a byte count. */
function values(data: Buffer, bytes: number): Buffer {
  requireForm(data[4] === bytes && data.length === 5 + bytes, "the byte count does not match the quantity");
  return data.subarray(5);
}

const counted = (bytes: Buffer): Buffer => Buffer.concat([Buffer.of(bytes.length), bytes]);

const readBits =
  (table: Table): Handler =>
  (data, unit) => {
    requireFourBytes(data);
    const bits = unit.reader(table, ...range(data, 2000))();
    const bytes = Buffer.alloc(Math.ceil(bits.length / 8));
    for (const [index, bit] of bits.entries()) bytes[index >> 3] |= bit << (index & 7);
    return counted(bytes);
  };

const readRegisters =
  (table: Table): Handler =>
  (data, unit) => {
    requireFourBytes(data);
    return counted(bytesOf(unit.reader(table, ...range(data, 125))()));
  };

const FUNCTIONS: Readonly<Record<number, Handler>> = {
  1: readBits("coil"),
  2: readBits("discrete"),
  3: readRegisters("holding"),
  4: readRegisters("input"),
  5: async (data, unit) => {
    requireFourBytes(data);
    const [address, state] = wordsOf(data);
    requireForm(state === 0 || state === 0xff00, "a coil is written with 0000H or FF00H");
    await unit.write("coil", address, [state === 0 ? 0 : 1]);
    return data;
  },
  6: async (data, unit) => {
    requireFourBytes(data);
    const [address, word] = wordsOf(data);
    await unit.write("holding", address, [word]);
    return data;
  },
  15: async (data, unit) => {
    const [first, count] = range(data, 1968);
    const bytes = values(data, Math.ceil(count / 8));
    const bits = Array.from({ length: count }, (_, index) => (bytes[index >> 3] >> (index & 7)) & 1);
    await unit.write("coil", first, bits);
    return data.subarray(0, 4);
  },
  16: async (data, unit) => {
    const [first, count] = range(data, 123);
    await unit.write("holding", first, wordsOf(values(data, count * 2)));
    return data.subarray(0, 4);
  },
  23: async (data, unit) => {
    const [toRead, [first, count]] = [range(data, 125), range(data.subarray(4), 121)];
    const words = wordsOf(values(data.subarray(4), count * 2));
    const read = unit.reader("holding", ...toRead);
    await unit.write("holding", first, words);
    try {
      return counted(bytesOf(read()));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // Every other exception promises that nothing was written.
      throw new Refusal("gateway-target-failed-to-respond", `the write was made, but ${error.message}`);
    }
  },
};

/** The response to a request, both without their header. Throws a `Refusal`. */
export async function respond(request: Buffer, unit: Unit): Promise<Buffer> {
  const handler = FUNCTIONS[request[0]];
  if (handler === undefined) throw new Refusal("illegal-function", `function ${request[0]} is not served`);
  return Buffer.concat([request.subarray(0, 1), await handler(request.subarray(1), unit)]);
}
