import fc from "fast-check";
import { expect, test } from "vitest";
import { link } from "./rig.js";

const offsets = (cycleUs, count) =>
  fc.sample(fc.noBias(fc.integer({ min: 0, max: cycleUs - 1 })), { numRuns: count, seed: 1 });

test.each([
  { points: 8, cycle: 2900, typical: 4000, longest: 5400 },
  { points: 16, cycle: 4900, typical: 7100, longest: 9400 },
])("$points points keep the published times within 5%", ({ points, ...published }) => {
  const { bus, sender, receiver, run, cycles, settle, trace, cycleUs } = link({ points });
  settle(0);
  const delays = offsets(cycleUs, 2000).map((offsetUs, index) => {
    run(offsetUs);
    const [edgeUs, value] = [bus.clock.nowUs, receiver.outputs.value ^ (1 << (index % points))];
    sender.setInputs(value);
    cycles(2);
    expect(receiver.outputs.value).toBe(value);
    return receiver.outputs.timeMs * 1000 - edgeUs;
  });
  const mean = (list) => list.reduce((sum, item) => sum + item) / list.length;
  const measured = {
    cycle: mean(trace.filter(({ kind }) => kind === "cycle").map(({ durationUs }) => durationUs)),
    typical: mean(delays),
    longest: Math.max(...delays),
  };
  for (const [name, us] of Object.entries(published)) {
    expect(Math.abs(measured[name] / us - 1), name).toBeLessThan(0.05);
  }
});

test.each([8, 16, 32])("with %i points, an input that lasts one cycle is never lost", (points) => {
  const { sender, run, cycles, settle, driven, cycleUs } = link({ points });
  const seen = (offsetUs, lastsUs) => {
    settle(0);
    run(offsetUs);
    sender.setInputs(2 ** (points - 1));
    run(lastsUs);
    sender.setInputs(0);
    cycles(2);
    return driven.length === 3;
  };
  // The inputs are sampled 100 µs on from where `settle` stops.
  for (const offsetUs of [99, 100, 101, ...offsets(cycleUs, 500)]) expect(seen(offsetUs, cycleUs)).toBe(true);
  expect(seen(101, cycleUs - 2)).toBe(false);
});

test("all points are sampled together and change together", () => {
  const { sender, run, settle, driven } = link({ points: 32 });
  settle(0x0000ffff);
  for (let step = 0; step < 1000; step++) {
    sender.setInputs(step % 2 ? 0x0000ffff : 0xffff0000);
    run(777);
  }
  expect(new Set(driven)).toEqual(new Set([0x0000ffff, 0xffff0000]));
});

test("each reply lies within the next cycle's start sync", () => {
  const { cycles, trace } = link({ wantsBytes: true });
  cycles(20);
  const times = (station, kind) =>
    trace.filter((event) => event.station === station && event.kind === kind).map(({ timeUs }) => timeUs);
  const [, ...syncs] = times("sender", "sent");
  const [begun, ended] = [times("receiver", "sent"), times("sender", "received")];
  expect([syncs.length, begun.length, ended.length]).toEqual([19, 19, 19]);
  syncs.forEach((syncUs, index) => {
    expect(begun[index]).toBeGreaterThan(syncUs);
    expect(ended[index]).toBeLessThan(syncUs + 500);
  });
});
