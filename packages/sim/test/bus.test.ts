import { expect, test } from "vitest";
import { probe } from "../../../test/support/endpoint.js";
import { SimulatedBus } from "../src/index.js";

/** a -> b -> c -> a at one symbol a microsecond; b repeats. */
function loop(seed = 1) {
  const bus = new SimulatedBus({ seed });
  const [a, b, c] = [probe(), probe((io, bytes) => io.repeat(0, bytes, 5)), probe()];
  const members = Object.entries({ a, b, c }).map(([station, endpoint]) => ({ station, endpoint }));
  bus.addNetwork({ name: "n", symbolRate: 1e6, members });
  const run = (us = 1e6) => bus.clock.advanceTo(bus.clock.nowUs + us);
  const flood = (frames) => {
    for (let frame = 0; frame < frames; frame++) a.send(...Array(100).fill(0));
    run(10e6);
  };
  return { bus, a, b, c, run, flood };
}

const ones = (bytes) => bytes.reduce((sum, byte) => sum + byte.toString(2).replaceAll("0", "").length, 0);

test("bytes take their line time, one transmission after another, and a repeater adds only its delay", () => {
  const { a, b, c, run } = loop();
  a.send(1, 2, 3);
  a.send(4, 5, 6);
  run();
  expect(b.arrivals).toEqual([
    { bytes: [1, 2, 3], nowUs: 24 },
    { bytes: [4, 5, 6], nowUs: 48 },
  ]);
  expect(c.arrivals.map(({ nowUs }) => nowUs)).toEqual([29, 53]);
});

test("networks of different rates share one clock, and a sender may reuse its buffer", () => {
  const { bus, a, b, run } = loop();
  const [x, y] = [probe(), probe()];
  bus.addNetwork({
    name: "slow",
    symbolRate: 1000,
    members: [
      { station: "x", endpoint: x },
      { station: "y", endpoint: y },
    ],
  });
  const buffer = Uint8Array.of(7);
  x.io.send(0, buffer);
  buffer[0] = 8;
  a.io.send(0, buffer);
  run();
  expect([y.arrivals, b.arrivals]).toEqual([[{ bytes: [7], nowUs: 8000 }], [{ bytes: [8], nowUs: 8 }]]);
});

test.each([
  [{ kind: "cut", network: "n", after: "b" }, []],
  [{ kind: "short", network: "n", after: "b" }, [0, 0]],
  [{ kind: "flip", network: "n", after: "a", positions: [0, 15] }, [0x10, 0xa2]],
  [{ kind: "loss", network: "n", rate: 1 }, []],
  [{ kind: "dead", station: "b" }, []],
  [{ kind: "bypass", station: "b" }, [0x11, 0x22]],
])("%j turns 11 22 into %j until it is repaired", (fault, arrives) => {
  const { bus, a, c, run } = loop();
  const repair = bus.inject(fault);
  a.send(0x11, 0x22);
  run();
  repair();
  a.send(0x33);
  run();
  expect(c.bytes()).toEqual([...arrives, 0x33]);
  expect(bus.faults).toEqual([]);
});

test("a delay holds bytes back, and later ones do not overtake them", () => {
  const { bus, a, b, run } = loop();
  bus.inject({ kind: "delay", network: "n", after: "a", delayUs: 500 });
  a.send(1);
  bus.heal();
  a.send(2);
  run();
  expect(b.arrivals).toEqual([
    { bytes: [1], nowUs: 508 },
    { bytes: [2], nowUs: 508 },
  ]);
});

test("a stuck transmitter fills its hop at line rate and drowns the real signal", () => {
  const { bus, a, c, run } = loop();
  bus.inject({ kind: "stuck", station: "b" });
  a.send(1);
  run(5120);
  expect(c.arrivals.map(({ bytes }) => bytes.length)).toEqual(Array(10).fill(64));
});

test("a station stays dead until the last of two faults is repaired", () => {
  const { bus, b } = loop();
  const repairs = [1, 2].map(() => bus.inject({ kind: "dead", station: "b" }));
  repairs[0]();
  expect(b.log).toEqual(["start", "stop"]);
  repairs[1]();
  expect(b.log).toEqual(["start", "stop", "start"]);
});

test("random faults keep to their rates", () => {
  const measure = (fault) => {
    const { bus, b, flood } = loop();
    bus.inject({ network: "n", after: "a", ...fault });
    flood(2000);
    return b;
  };
  expect(ones(measure({ kind: "noise", rate: 0.01 }).bytes()) / 1.6e6).toBeCloseTo(0.01, 3);
  expect(measure({ kind: "loss", rate: 0.25 }).arrivals.length / 2000).toBeCloseTo(0.75, 1);
  const hit = measure({ kind: "burst", rate: 0.5, symbols: 16 }).arrivals.filter(
    ({ bytes }) => ones(bytes) > 0,
  );
  expect(hit.length / 2000).toBeCloseTo(0.5, 1);
  expect(Math.max(...hit.map(({ bytes }) => bytes.findLastIndex(Boolean) - bytes.findIndex(Boolean)))).toBe(
    2,
  );
});

test("the seed alone decides the damage", () => {
  const damage = (seed) => {
    const { bus, c, flood } = loop(seed);
    bus.inject({ kind: "noise", network: "n", rate: 0.01 });
    flood(20);
    return c.bytes();
  };
  expect(damage(7)).toEqual(damage(7));
  expect(damage(7)).not.toEqual(damage(8));
});

test.each([
  { kind: "cut", network: "other" },
  { kind: "cut", network: "n", after: "z" },
  { kind: "dead", station: "z" },
  { kind: "noise", network: "n", rate: 2 },
  { kind: "noise", network: "n" },
  { kind: "delay", network: "n", delayUs: -1 },
  { kind: "flip", network: "n" },
  { kind: "melt", network: "n" },
])("%j is refused", (fault) => {
  const { bus } = loop();
  expect(() => bus.inject(fault)).toThrow(expect.objectContaining({ code: "bad-fault" }));
  expect(bus.faults).toEqual([]);
});

test("an overdue time-out comes before bytes that arrive after it", () => {
  const { a, b, run } = loop();
  b.deadlineUs = 3;
  a.send(1);
  run();
  expect(b.log).toEqual(["start", "wake", "receive"]);
});
