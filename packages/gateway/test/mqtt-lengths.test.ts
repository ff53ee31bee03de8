import { expect, test } from "vitest";
import "../src/mqtt/connection.js";
import { encoder } from "../src/mqtt/lengths.js";

test("packets of ever new lengths hold on to no more of the buffer pool", () => {
  const write = encoder();
  const held = new Set();
  for (let size = 0; size < 16_380; size += 7) {
    // Other traffic moves the pool on to a new slab.
    for (let n = 0; n < 3; n++) Buffer.allocUnsafe(Buffer.poolSize / 2 - 8);
    const parts = [];
    write({ cmd: "publish", topic: "t", payload: Buffer.alloc(size) }, { write: (part) => parts.push(part) });
    const length = size + 3;
    expect([...parts[1]]).toEqual(length < 128 ? [length] : [0x80 | (length & 0x7f), length >> 7]);
    held.add(parts[1].buffer);
  }
  expect([...held].reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThan(400_000);
});
