import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { ChangeQueue, cpuLayout, DeviceMemory } from "../src/internal.js";

const BAD = { quality: "bad", reason: "cut" };
const STALE = { quality: "stale", reason: "retrying" };
const fresh = (nowMs = () => 0) => new DeviceMemory(cpuLayout("A3A"), nowMs);

// The words are IEEE 754, two's complement and BCD worked by rule, low word first as the A series stores them.
test.each([
  ["D0:i16", -2, [0xfffe]],
  ["D0:u16", 65534, [0xfffe]],
  ["D0:i32", -2_000_000_000, [0x6c00, 0x88ca]],
  ["D0:u32", 0xdeadbeef, [0xbeef, 0xdead]],
  ["D0:u32:high-first", 0xdeadbeef, [0xdead, 0xbeef]],
  ["D0:f32", 0.75, [0x0000, 0x3f40]],
  ["D0:f32:high-first", 0.75, [0x3f40, 0x0000]],
  ["D0:f64", Math.PI, [0x2d18, 0x5444, 0x21fb, 0x4009]],
  ["D0:f64:high-first", Math.PI, [0x4009, 0x21fb, 0x5444, 0x2d18]],
  ["D0:bcd16", 1234, [0x1234]],
  ["D0:bcd32", 12345678, [0x5678, 0x1234]],
  ["D0..D2:text", "ABC", [0x4241, 0x0043, 0]],
  ["D0..D3:i32", [1, -1], [1, 0, 0xffff, 0xffff]],
  ["D0..D0:u8", [1, 2], [0x0201]],
  ["D0.9", true, [0x0200]],
])("%s holding %j is the words %j", (address, value, words) => {
  const raw = `D0..D${words.length - 1}:u16`;
  const [written, read] = [fresh(), fresh()];
  written.write(address, value);
  expect(written.read(raw).value).toEqual(words);
  read.write(raw, words);
  expect(read.read(address)).toMatchObject({ value, quality: "good" });
});

test("as a word, the lowest bit device is bit 0", () => {
  // The computer link manual's example: 2347H and AB96H written to M640.
  const memory = fresh();
  memory.write("M640..M671:u16", [0x2347, 0xab96]);
  expect(memory.read("M640..M671").value.map(Number).reverse().join("")).toBe(
    "10101011100101100010001101000111",
  );
});

test.each([
  ["D0", 40000],
  ["D0", 1.5],
  ["D0", "5"],
  ["D0", null],
  ["D0:u16", -1],
  ["D0:bcd16", 10000],
  ["D0:f32", 1e39],
  ["D0:f64", Number.NaN],
  ["D0.0", 2],
  ["D0..D1", [1]],
  ["D0..D1", [1, 1e6]],
  ["D0..D1:text", "ABCDE"],
  ["D0..D1:text", "é"],
])("%s refuses %j and keeps what it had", (address, value) => {
  const memory = fresh();
  memory.write("D0..D3", [7, 7, 7, 7]);
  expect(() => memory.write(address, value)).toThrow(expect.objectContaining({ code: "bad-value" }));
  expect(memory.read("D0..D3").value).toEqual([7, 7, 7, 7]);
});

test.each([
  ["D0:bcd16", [0x12e4, 0]],
  ["D0:f32", [0, 0x7fc0]],
  ["D0..D1:text", [0xa082, 0]],
])("%s is bad when the words %j make no such value", (address, words) => {
  const memory = fresh();
  memory.write("D0..D1:u16", words);
  expect(memory.read(address).quality).toBe("bad");
});

test("a value takes the gravest quality and the latest time of its own points", () => {
  let nowMs = 5;
  const memory = fresh(() => nowMs);
  nowMs = 10;
  memory.write("D0", 1, STALE);
  memory.write("X0", true);
  nowMs = 20;
  memory.write("D1", 1, BAD);
  memory.write("X0", true);
  memory.write("X1", true);
  expect(memory.read("D0")).toEqual({ value: 1, ...STALE, timeMs: 10 });
  expect(memory.read("D0:i32")).toMatchObject({ ...BAD, timeMs: 20 });
  expect(["X0", "X1", "X2"].map((point) => memory.read(point).timeMs)).toEqual([10, 20, 5]);
});

test("a good bit does not clear its neighbour's flaw in the same register", () => {
  const memory = fresh();
  memory.write("D0.0", true, BAD);
  memory.write("D0.1", true);
  expect(["D0.0", "D0.1", "D0"].map((point) => memory.read(point).quality)).toEqual(["bad", "good", "bad"]);
});

test("a flaw of the whole station covers every point, and lifts again", () => {
  const memory = fresh();
  memory.write("D0", 1, STALE);
  memory.markAll(BAD);
  expect([memory.read("D0").quality, memory.read("W5").quality]).toEqual(["bad", "bad"]);
  memory.markAll(undefined);
  expect([memory.read("D0").quality, memory.read("W5").quality]).toEqual(["stale", "good"]);
});

test("a watcher hears once of changes to its own points, and of no others", () => {
  const memory = fresh();
  const queue = new ChangeQueue();
  const heard = vi.fn();
  const unwatch = memory.span("X4..X47").watch(queue, heard);
  for (const point of ["X3", "X48"]) memory.write(point, true);
  memory.write("X4", false);
  expect(queue.isPending).toBe(false);
  for (const point of ["X4", "X47"]) memory.write(point, true);
  queue.flush();
  memory.write("X5", true);
  unwatch();
  queue.flush();
  expect(heard).toHaveBeenCalledTimes(1);
});

test("spans at any alignment behave as an array of bits", () => {
  const run = fc.record({ at: fc.nat(64), count: fc.integer({ min: 1, max: 32 }) });
  const step = fc.tuple(run, fc.nat(2 ** 32 - 1), fc.constantFrom(undefined, STALE, BAD), run);
  const property = fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
    const span = fresh().span("M3..M98");
    const model = Array.from({ length: 96 }, () => ({ bit: 0, flaw: undefined }));
    for (const [{ at, count }, value, flaw, look] of steps) {
      span.write(value, at, count);
      span.mark(flaw, at, count);
      for (let index = 0; index < count; index++) model[at + index] = { bit: (value >>> index) & 1, flaw };
      const seen = model.slice(look.at, look.at + look.count);
      expect(span.read(look.at, look.count)).toBe(
        seen.reduce((sum, { bit }, index) => sum + bit * 2 ** index, 0),
      );
      expect(span.flaw(look.at, look.count)).toBe(
        [BAD, STALE].find((worst) => seen.some((point) => point.flaw === worst)),
      );
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test.each([
  ["W4..W5", "W4:u16", "W5:u16"],
  ["B10..B2F", "B10:u16", "B20:u16"],
  ["B3..B22", "B3:u16", "B13:u16"],
])("words copied to %s stamp and wake only the points that change", (range, low, high) => {
  let nowMs = 0;
  const memory = fresh(() => nowMs);
  const queue = new ChangeQueue();
  const heard = [];
  for (const address of [low, high]) memory.span(address).watch(queue, () => heard.push(address));
  nowMs = 5;
  memory.span(range).copyWords(0, 2, Uint16Array.of(9, 0, 0x1234), 1);
  queue.flush();
  expect(memory.read(low)).toMatchObject({ value: 0, timeMs: 0 });
  expect(memory.read(high)).toMatchObject({ value: 0x1234, timeMs: 5 });
  expect(heard).toEqual([high]);
});

test.each(["W", "B"])(
  "each point of %s keeps the time of its own last change, however it is written",
  (device) => {
    const [points, perWord] = device === "W" ? [48, 1] : [96, 16];
    const words = fc.array(fc.constantFrom(0, 1, 0x8001, 0xffff), { minLength: 1, maxLength: 40 });
    const writes = fc.array(fc.tuple(fc.nat(2), fc.nat(points / perWord - 1), words, fc.boolean()), {
      size: "medium",
    });
    const property = fc.property(writes, (steps) => {
      let nowMs = 0;
      const memory = fresh(() => nowMs);
      const span = memory.span(`${device}0..${device}${(points - 1).toString(16)}`);
      const samples = () =>
        Array.from({ length: points }, (_, point) => memory.read(device + point.toString(16)));
      for (const [laterMs, first, values, isCopied] of steps) {
        nowMs += laterMs;
        const before = samples();
        const source = Uint16Array.from(values.slice(0, points / perWord - first));
        if (isCopied) span.copyWords(first, source.length, source, 0);
        else span.writeWords(source, first);
        const after = samples();
        expect(span.readWords(first, source.length)).toEqual(source);
        expect(after.map(({ timeMs }) => timeMs)).toEqual(
          before.map(({ value, timeMs }, point) => (value === after[point].value ? timeMs : nowMs)),
        );
      }
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  },
);
