import fc from "fast-check";
import { expect, test } from "vitest";
import { pace, VirtualClock } from "../src/index.js";

test("timers fire by time, then in the order set, whatever was moved or cleared", () => {
  const steps = fc.array(fc.tuple(fc.nat(19), fc.option(fc.nat(10))), { maxLength: 80, size: "max" });
  const property = fc.property(steps, (calls) => {
    const clock = new VirtualClock();
    const fired = [];
    const timers = Array.from({ length: 20 }, (_, id) => clock.timer(() => fired.push([id, clock.nowUs])));
    const model = new Map();
    for (const [id, atUs] of calls) {
      model.delete(id);
      if (atUs === null) timers[id].clear();
      else timers[id].set(model.set(id, atUs).get(id));
    }
    clock.advanceTo(10);
    expect(fired).toEqual([...model].sort((a, b) => a[1] - b[1]));
  });
  fc.assert(property, { seed: 1 });
});

test("a paced clock follows the other one until it is stopped", () => {
  const [virtual, real] = [new VirtualClock(), new VirtualClock()];
  const stop = pace(virtual, real);
  real.advanceTo(1_000_000);
  expect(virtual.nowUs).toBe(1_000_000);
  stop();
  real.advanceTo(2_000_000);
  expect(virtual.nowUs).toBe(1_000_000);
});

test("time lost in a long stall is dropped, not made up", () => {
  const virtual = new VirtualClock();
  let tick = () => {};
  const real = {
    nowUs: 0,
    timer(callback) {
      tick = callback;
      return { set() {}, clear() {} };
    },
  };
  pace(virtual, real);
  real.nowUs = 3600e6;
  tick();
  expect(virtual.nowUs).toBe(250_000);
});
