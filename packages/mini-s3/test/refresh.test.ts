import { expect, test } from "vitest";
import { findBreak, MiniS3Master, MiniS3Unit, WordBuffer } from "../src/index.js";
import { byHand, frame, slot } from "./by-rule.js";
import { rig, slotAt } from "./rig.js";

const THREE = [
  { station: 1, inputs: 8 },
  { station: 2, outputs: 16 },
  { station: 4, outputs: 8, onFault: "hold" },
];

function three(options?) {
  const loop = rig(THREE, options);
  loop.master.setOutputs(2, 0x1234);
  loop.master.setOutputs(4, 0x56);
  loop.run(10);
  return { ...loop, outputs: () => loop.units.slice(1).map(({ outputs }) => outputs.value) };
}

const cycleTimes = (events) =>
  new Set(events.filter(({ kind }) => kind === "cycle").map(({ durationUs }) => Math.round(durationUs)));

test("64 stations refresh in about 3 ms, each with its own data", () => {
  const specs = Array.from({ length: 64 }, (_, index) => ({
    station: index + 1,
    [index % 2 ? "inputs" : "outputs"]: 8,
  }));
  const { master, units, run, events } = rig(specs);
  for (const [index, { station }] of specs.entries()) {
    if (index % 2) units[index].setInputs(station);
    else master.setOutputs(station, station);
  }
  run(50);
  const values = specs.map(
    ({ station }, index) => (index % 2 ? master.inputs(station) : units[index].outputs).value,
  );
  expect(values).toEqual(specs.map(({ station }) => station));
  // 1368 symbols at 1.5 a microsecond, 64 repeats of 20 symbols, and 20 microseconds a station.
  expect(cycleTimes(events)).toEqual(new Set([Math.round(912 + 853.3 + 1280)]));
});

test("14 terminals and 8 I/O stations refresh within 10 ms, and nothing goes stale between frames", () => {
  const terminals = Array.from({ length: 14 }, (_, index) => ({
    station: 1 + 4 * index,
    device: new WordBuffer(),
  }));
  const { units, run, events } = rig([
    ...terminals,
    ...Array.from({ length: 8 }, (_, index) => ({ station: 57 + index, outputs: 8 })),
  ]);
  run(30);
  for (let step = 0; step < 200; step++, run(0.1)) expect(units[21].outputs.quality).toBe("good");
  expect([...cycleTimes(events)]).toEqual([9485]);
});

test("every size of unit carries all of its points, with gaps and in any order on the cable", () => {
  const specs = [
    [32, 0],
    [0, 32],
    [24, 8],
    [8, 24],
    [16, 16],
    [24, 0],
    [8, 8],
  ].map(([inputs, outputs], index) => ({ station: 60 - 5 * index, inputs, outputs }));
  const { master, units, run } = rig(specs);
  const pattern = (points) => 0xf1e2d3c4 % 2 ** points;
  specs.forEach(({ station, inputs, outputs }, index) => {
    units[index].setInputs(pattern(inputs));
    if (outputs) master.setOutputs(station, pattern(outputs));
  });
  run(10);
  expect(
    specs.map(({ station }, index) => [master.inputs(station).value, units[index].outputs.value]),
  ).toEqual(specs.map(({ inputs, outputs }) => [pattern(inputs), pattern(outputs)]));
});

test.each([0, 2, 32])("with %i retries a unit survives that many bad frames, and not one more", (retries) => {
  const { master, inject, run, step, codes } = three({ retries });
  const damage = (times) => inject({ kind: "flip", after: "u3", positions: [slotAt(1)], times });
  const seen = new Set();
  if (retries > 0) damage(retries);
  for (let count = 0; count < 500; count++, step())
    seen.add(`${master.inputs(1).quality} ${master.status(1).retries}`);
  expect([...seen]).toEqual([
    "good 0",
    ...Array.from({ length: retries }, (_, index) => `stale ${index + 1}`),
  ]);
  expect(codes()).not.toContain("station-faulty");
  damage(retries + 1);
  run(50);
  expect(codes()).toContain("station-faulty");
  expect(master.status(1)).toEqual({ state: "online", cause: "inversion", retries: 0 });
});

test("auto-return: the others carry on at their rate, and the unit rejoins", () => {
  const { inject, run, states, events, outputs } = three();
  const repair = inject({ kind: "bypass", station: "u2" });
  run(100);
  expect([states(), outputs()]).toEqual([
    ["online", "faulty", "online"],
    [0, 0x56],
  ]);
  expect(Math.max(...cycleTimes(events))).toBe([...cycleTimes(events)][0]);
  repair();
  run(5);
  expect([states(), outputs()]).toEqual([
    ["online", "online", "online"],
    [0x1234, 0x56],
  ]);
});

test.each([
  ["no-return", ["online", "faulty", "online"]],
  ["stop-on-error", ["halted", "faulty", "halted"]],
])("%s: after a fault the loop is %j until a restart", (mode, after) => {
  const { master, units, inject, run, states, outputs } = three({ mode });
  const repair = inject({ kind: "bypass", station: "u2" });
  run(10);
  repair();
  run(500);
  expect([states(), outputs()[0]]).toEqual([after, 0]);
  expect(units[2].outputs.quality).toBe(mode === "no-return" ? "good" : "bad");
  master.restart();
  run(5);
  expect([states(), outputs()[0]]).toEqual([["online", "online", "online"], 0x1234]);
});

test.each([
  ["no-return", "online"],
  ["stop-on-error", "halted"],
])("%s: a unit that powers up late may still join", (mode, others) => {
  const { inject, run, states } = rig(THREE, { mode });
  const repair = inject({ kind: "bypass", station: "u2" });
  run(50);
  expect(states()).toEqual([others, "faulty", others]);
  repair();
  run(5);
  expect(states()).toEqual(["online", "online", "online"]);
});

test("line-check: units answer and light their lamps, and no output is driven", () => {
  const { master, units, run, states, outputs } = three({ mode: "line-check" });
  expect([states(), outputs(), units.map(({ runLamp }) => runLamp)]).toEqual([
    Array(3).fill("halted"),
    [0, 0],
    Array(3).fill(true),
  ]);
  master.writeBuffer(2, [0]);
  run(5);
  expect(outputs()).toEqual([0x1234, 0x56]);
});

test.each(
  ["m", "u1", "u2", "u3"].flatMap((after, hop) => ["cut", "short"].map((kind) => [kind, after, hop])),
)("a %s after %s shows in the RUN lamps, and outputs go off or hold", (kind, after, hop) => {
  const { master, units, inject, run, states, outputs } = three();
  const repair = inject({ kind, after });
  run(100);
  expect(findBreak(units.map(({ runLamp }) => runLamp))).toEqual({ lastLit: hop - 1, firstDark: hop });
  expect([states(), outputs(), master.readBuffer(107, 1)[0]]).toEqual([
    Array(3).fill("faulty"),
    [0, 0x56],
    2,
  ]);
  repair();
  run(5);
  expect(outputs()).toEqual([0x1234, 0x56]);
});

test("lamps that cannot be seen widen the stretch", () => {
  expect(findBreak([true, undefined, undefined, false])).toEqual({ lastLit: 0, firstDark: 3 });
});

test.each([
  ["of another type", [{ station: 1, inputs: 16 }]],
  ["of another size", [{ station: 1, outputs: 8 }]],
  [
    "with the same number as another",
    [
      { station: 1, outputs: 16 },
      { station: 1, outputs: 16 },
    ],
  ],
])("a unit %s is never driven", (_name, actual) => {
  const { master, units, step } = rig([{ station: 1, outputs: 16 }], { actual });
  master.setOutputs(1, 0xffff);
  const seen = new Set();
  for (let count = 0; count < 500; count++, step()) for (const { outputs } of units) seen.add(outputs.value);
  expect(master.status(1).state).toBe("faulty");
  expect([...seen]).toEqual([0]);
});

test("frames that are always late are named as such", () => {
  const { master, inject, run } = three();
  inject({ kind: "delay", after: "u3", delayUs: 5000 });
  run(100);
  expect(master.status(1)).toMatchObject({ state: "faulty", cause: "late" });
});

test("a master whose host has stalled does not call its old inputs good", () => {
  const master = new MiniS3Master({ units: [THREE[0]] });
  const line = byHand(master.endpoint);
  line.feed(frame(1, [slot(0x01)]));
  line.wake();
  line.feed(frame(2, [slot(9, 1)]));
  master.endpoint.wake(5e6);
  expect(master.inputs(1)).toMatchObject({ value: 9, quality: "stale" });
});

test("buffer memory shows the data, the types, the faults and the retry counts", () => {
  const { master, units, inject, run, outputs } = three();
  const read = (address, count) => [...master.readBuffer(address, count)];
  units[0].setInputs(0x99);
  master.writeBuffer(10, [0xcd00, 0xefab]);
  run(5);
  expect(outputs()).toEqual([0xabcd, 0xef]);
  expect([read(0, 3), read(110, 1), read(70, 1)]).toEqual([[4, 5, 0], [0x99], [0b10_10_10_01]]);
  const repair = inject({ kind: "bypass", station: "u2" });
  run(10);
  expect([read(70, 1), read(100, 1), read(107, 1), read(161, 2)]).toEqual([
    [0b10_00_00_01],
    [0b0110],
    [3],
    [0x8500, 0x0085],
  ]);
  repair();
  run(5);
  expect([read(90, 1), read(100, 1), read(107, 1), read(161, 2)]).toEqual([[0b0110], [0], [0], [0, 0]]);
  expect(() => master.writeBuffer(1, [3, 9])).toThrow(/mode/);
  expect(() => master.writeBuffer(110, [1])).toThrow(/cannot be written/);
  expect(() => master.readBuffer(190, 4)).toThrow(/word count/);
  expect(read(1, 1)).toEqual([5]);
});

test.each([
  [[], /at least one/],
  [[{ station: 1, inputs: 12 }], /in eights/],
  [[{ station: 1, inputs: 32, outputs: 8 }], /up to 32/],
  [[{ station: 62, inputs: 32 }], /reaches station 65/],
  [
    [
      { station: 1, inputs: 16 },
      { station: 2, inputs: 8 },
    ],
    /station 2 belongs to/,
  ],
  [Array.from({ length: 15 }, (_, index) => ({ station: 1 + 4 * index, terminal: "buffer" })), /at most 14/],
])("the loop %j is refused", (units, message) => {
  expect(() => new MiniS3Master({ units })).toThrow(message);
});

test("values that do not fit are refused, not cut", () => {
  const { master, units } = three();
  expect(() => master.setOutputs(4, 256)).toThrow(/0 to 255/);
  expect(() => master.setOutputs(3, 1)).toThrow(/no unit/);
  expect(() => units[0].setInputs(-1)).toThrow(/0 to 255/);
  expect(() => new MiniS3Unit({ station: 1, terminal: "buffer" })).toThrow(/needs a buffer device/);
});

test("a restart while the cable is still cut does not start the outputs when it is mended", () => {
  const { master, inject, run, outputs } = three({ mode: "no-return" });
  const repair = inject({ kind: "cut", after: "m" });
  run(100);
  master.restart();
  run(100);
  repair();
  run(100);
  expect(outputs()[0]).toBe(0);
});
