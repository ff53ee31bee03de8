import { expect, test } from "vitest";
import { DEFAULT_PROFILE } from "../src/profile.js";
import { SlotCodec } from "../src/wire/slot.js";
import { pack, slot } from "./by-rule.js";
import { rig, slotAt, unseen } from "./rig.js";

const singlesAndPairs = (count) =>
  Array.from({ length: count }, (_, first) => [
    [first],
    ...Array.from({ length: first }, (_, second) => [first, second]),
  ]).flat();

test("for all 512 contents, all 210 errors of one or two symbols are caught", () => {
  const codec = new SlotCodec(DEFAULT_PROFILE);
  let caught = 0;
  for (let content = 0; content < 512; content++) {
    const clean = pack(slot(content & 255, content >> 8));
    expect(codec.read(Uint8Array.from(clean), 0)).toBe(content);
    for (const positions of singlesAndPairs(20)) {
      const bytes = Uint8Array.from(clean);
      for (const position of positions) bytes[position >> 3] ^= 1 << (position & 7);
      if (codec.read(bytes, 0) < 0) caught++;
    }
  }
  expect(caught).toBe(512 * 210);
});

function running() {
  const loop = rig([{ station: 1, inputs: 16, outputs: 16 }]);
  const [unit] = loop.units;
  loop.master.setOutputs(1, 0x5aa5);
  unit.setInputs(0xc33c);
  loop.run(5);
  /** Damages one frame, and returns every value that was seen at either end until all is well again. */
  const damage = (after, positions) => {
    loop.events.length = 0;
    const repair = loop.inject({ kind: "flip", after, positions });
    const seen = new Set();
    for (const endUs = loop.bus.clock.nowUs + 2500; loop.bus.clock.nowUs < endUs; loop.step()) {
      seen.add(unit.outputs.value).add(loop.master.inputs(1).value);
    }
    repair();
    return [...seen];
  };
  return { ...loop, damage };
}

test.each(["m", "u1"])(
  "on the hop after %s, each such error in each slot is reported and retried, and nothing moves",
  (after) => {
    const { damage, codes, states } = running();
    for (const station of [1, 2, 3, 4]) {
      for (const symbols of singlesAndPairs(20)) {
        expect(
          damage(
            after,
            symbols.map((symbol) => slotAt(station) + symbol),
          ),
        ).toEqual([0x5aa5, 0xc33c]);
        const check = symbols.length === 2 && symbols[0] >> 1 === symbols[1] >> 1 ? "parity" : "inversion";
        expect(codes()).toEqual(after === "m" ? [check, "refused"] : [check]);
        expect(states()).toEqual(["online"]);
      }
    }
  },
);

test("nor does any error of one or two symbols anywhere in the frame move anything", () => {
  const { damage, states } = running();
  for (const positions of singlesAndPairs(21 * 8)) {
    expect(damage(positions[0] % 2 ? "m" : "u1", positions)).toEqual([0x5aa5, 0xc33c]);
  }
  expect(states()).toEqual(["online"]);
});

test("four symbols can pass the checks: the output is wrong for a cycle, and the read-back reports it", () => {
  const { damage, codes } = running();
  expect(damage("m", unseen(3))).toEqual([0x5aa5, 0xc33c, 0x5aa6]);
  expect(codes()).toEqual(["read-back"]);
});
