import fc from "fast-check";
import { expect, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import {
  Bx5Receiver,
  Bx5Sender,
  createProfile,
  decodePulses,
  encodePulses,
  serialDefaults,
} from "../src/internal.js";
import { link } from "./rig.js";

const T = 250 / 3;
const EIGHT = { points: 8 };
/** 8 points with 0, 1 and 4 on, worked by the rules of docs/bx5.md, in thirds of T. */
const THIRDS = [8, 1, 2, 7, 6, 3, 6, 3, 3, 6, 3, 6, 6, 3, 3, 6, 3, 6, 3, 6, 1];
const WIDTHS = THIRDS.map((thirds) => (thirds * T) / 3);
const changed = (changes) => WIDTHS.map((width, index) => changes[index] ?? width);
const outcomes = (widths, format = EIGHT) =>
  decodePulses(widths, format).map(({ value, fault }) => fault ?? value);

test("a 0 is T and a 1 is 2T, each followed by its inverse", () => {
  expect(encodePulses(0x13, EIGHT)).toEqual(WIDTHS.map((width) => expect.closeTo(width, 6)));
  expect(decodePulses(WIDTHS, EIGHT)).toEqual([{ value: 0x13, pulse: 20 }]);
});

test("the simulated line carries those widths, twelve samples to T", () => {
  const { sender, cycles, trace } = link({ points: 8, wantsBytes: true });
  sender.setInputs(0x13);
  cycles(2);
  const runsOf = (station) =>
    [...trace.find((event) => event.kind === "sent" && event.station === station).bytes]
      .flatMap((byte) => [...byte.toString(2).padStart(8, "0")].reverse())
      .join("")
      .match(/0+|1+/g);
  expect(runsOf("sender")[0][0]).toBe("0");
  expect(runsOf("sender").map(({ length }) => length)).toEqual([...THIRDS.map((thirds) => thirds * 4), 4]);
  expect(runsOf("receiver").map(({ length }) => length)).toEqual([8, 8, 8, 8]);
});

test("any pulse may be a quarter of T off, and no more", () => {
  WIDTHS.forEach((width, index) => {
    for (const sign of [-1, 1]) {
      expect(outcomes(changed({ [index]: width + sign * 0.25 * T }))).toEqual([0x13]);
      expect(outcomes(changed({ [index]: width + sign * 0.26 * T }))).toEqual([
        index < 4 ? "no-sync" : "width",
      ]);
    }
  });
});

test("every value survives jitter on all of its pulses", () => {
  const jitter = fc.array(fc.double({ min: -T / 4, max: T / 4, noNaN: true }), {
    minLength: 69,
    maxLength: 69,
  });
  const order = fc.constantFrom("lsb-first", "msb-first");
  fc.assert(
    fc.property(
      fc.constantFrom(8, 16, 32),
      fc.integer(),
      jitter,
      order,
      (points, bits, offsets, bitOrder) => {
        const [value, format] = [(bits >>> 0) % 2 ** points, { points, profile: { bitOrder } }];
        const widths = encodePulses(value, format).map((width, index) => width + offsets[index]);
        expect(outcomes(widths, format)).toEqual([value]);
      },
    ),
    { seed: 1 },
  );
});

test("msb-first sends the last point first", () => {
  expect(outcomes(WIDTHS, { points: 8, profile: { bitOrder: "msb-first" } })).toEqual([0xc8]);
});

test.each([
  ["inversion", changed({ 8: 2 * T })],
  ["inversion", changed({ 4: T })],
  ["parity", changed({ 8: 2 * T, 9: T })],
  ["length", [...WIDTHS.slice(0, 20), T, 2 * T, T / 3]],
  ["short", changed({ 8: 5000 })],
])("%s is found, and the next cycle is read", (fault, widths) => {
  expect(outcomes([...widths, 400, ...WIDTHS])).toEqual([fault, 0x13]);
});

test("a cycle that breaks off anywhere does not hide the next", () => {
  for (let length = 2; length < WIDTHS.length; length += 2) {
    const values = outcomes([...WIDTHS.slice(0, length), ...WIDTHS]).filter(Number.isInteger);
    expect(values).toEqual([0x13]);
  }
});

test("without the sync's parity, an edge that moves by T passes the inverted double check", () => {
  const format = { points: 8, profile: { sync: [8, 1, 2, 7] } };
  expect(outcomes(changed({ 8: 2 * T, 9: T }), format)).toEqual([0x17]);
});

test("a profile that the checks accept makes a working link", () => {
  const profile = {
    ...{ pulseUs: 101, tolerance: 0.1, bitOrder: "msb-first", endMark: 8, serviceUs: 426, noSignalCycles: 5 },
    ...{ sync: [1, 1, 1, 6, 4, 5, 8, 1], oddSync: [8, 1, 8, 1, 8, 1], reply: [4, 5, 8] },
  };
  const { sender, cycles, driven, errors } = link({ profile });
  for (const value of [0x8001, 0x0007]) {
    sender.setInputs(value);
    cycles(5);
  }
  expect([driven, sender.lamp, errors()]).toEqual([[0, 0x8001, 7], "green", []]);
  expect(serialDefaults(profile).baud).toBe(29703);
});

test.each([
  { pulseUs: 0 },
  { tolerance: 0.5 },
  { tolerance: 0.01 },
  { bitOrder: "first" },
  { sync: [8, 1] },
  { sync: [9, 9] },
  { sync: [3, 6, 8, 1] },
  { sync: "long" },
  { oddSync: [8, 1, 8, 1, 8, 1] },
  { endMark: 3 },
  { reply: [2, 2] },
  { reply: [8, 1, 8] },
  { serviceUs: 100 },
  { noSignalCycles: 1 },
  { tolerence: 0.2 },
])("the profile %j is refused", (overrides) => {
  expect(thrownBy(() => createProfile(overrides))).toMatchObject({
    code: "bad-profile",
    message: expect.stringMatching(`^${Object.keys(overrides)[0]} `),
  });
});

test.each([
  [() => new Bx5Sender({ points: 24 }), "bad-option"],
  [() => new Bx5Receiver({ points: 8, onFault: "HOLD" }), "bad-option"],
  [() => new Bx5Sender(EIGHT).setInputs(256), "bad-request"],
  [() => new Bx5Sender({ points: 32 }).setInputs(-1), "bad-request"],
  [() => encodePulses(1.5, EIGHT), "bad-request"],
  [() => decodePulses([Number.NaN], EIGHT), "bad-request"],
])("wrong argument %# is refused", (call, code) => {
  expect(thrownBy(call)).toMatchObject({ code, layer: "bx5" });
});
