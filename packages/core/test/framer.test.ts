import fc from "fast-check";
import { expect, test } from "vitest";
import { Framer } from "../src/internal.js";

/** STX, a length, that many bytes, ETX. */
const framing = {
  maxBytes: 8,
  measure(bytes, start, end) {
    if (bytes[start] !== 2) return "no";
    if (end - start < 2 || end - start < bytes[start + 1] + 3) return "more";
    return bytes[start + bytes[start + 1] + 2] === 3 ? bytes[start + 1] + 3 : "no";
  },
};

function frame(chunks) {
  const found = { frames: [], garbage: 0 };
  const framer = new Framer(framing, {
    frame: (bytes, start, end) => found.frames.push([...bytes.subarray(start, end)]),
    garbage: (count) => {
      found.garbage += count;
    },
  });
  for (const chunk of chunks) framer.push(Uint8Array.from(chunk), 0);
  return { ...found, pending: framer.reset() };
}

test("a frame is found after garbage, a truncated frame and an impossible length", () => {
  expect(
    frame([
      [9, 2, 2, 7],
      [2, 1, 8, 3, 2, 200],
      [2, 0, 3, 2, 1, 9, 3],
    ]),
  ).toEqual({
    frames: [
      [2, 1, 8, 3],
      [2, 0, 3],
      [2, 1, 9, 3],
    ],
    garbage: 6,
    pending: 0,
  });
});

test("the result does not depend on how the bytes are cut, and every byte is accounted for", () => {
  const property = fc.property(fc.array(fc.array(fc.nat(4), { maxLength: 40, size: "max" })), (chunks) => {
    const bytes = chunks.flat();
    const whole = frame([bytes]);
    expect(frame(chunks)).toEqual(whole);
    expect(frame(bytes.map((byte) => [byte]))).toEqual(whole);
    expect(whole.frames.flat().length + whole.garbage + whole.pending).toBe(bytes.length);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
