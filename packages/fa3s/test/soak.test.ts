import fc from "fast-check";
import { expect, test } from "vitest";
import { ALL, rig } from "./rig.js";

const RUNS = Number(process.env.SOAK_RUNS ?? 40);
/** What docs/fa3s.md promises for 8 slaves of 32 points, in milliseconds. */
const OLDEST_GOOD_OUTPUT = 2 * 86;
const OLDEST_GOOD_INPUT = 86;
const OLDEST_DRIVEN_OUTPUT = 86 + 365;

const faultsOf = (stations) => {
  const station = fc.constantFrom(...stations.map((number) => `s${number}`));
  const after = fc.constantFrom("m", ...stations.slice(0, -1).map((number) => `s${number}`));
  return fc.oneof(
    fc.record({ kind: fc.constantFrom("dead", "stuck", "bypass"), station }),
    fc.record({ kind: fc.constantFrom("cut", "short"), after }),
    fc.record({ kind: fc.constant("loss"), after, rate: fc.constantFrom(0.05, 0.5) }),
    fc.record({ kind: fc.constant("noise"), after, rate: fc.constantFrom(1e-4, 1e-3) }),
    fc.record({ kind: fc.constant("delay"), after, delayUs: fc.integer({ min: 100, max: 500_000 }) }),
  );
};

const runs = fc.subarray(ALL, { minLength: 1 }).chain((stations) =>
  fc.record({
    stations: fc.constant(stations),
    recovery: fc.constantFrom("auto", "pause"),
    retries: fc.integer({ min: 0, max: 5 }),
    seed: fc.nat(),
    steps: fc.array(fc.tuple(faultsOf(stations), fc.integer({ min: 1, max: 500 }), fc.boolean()), {
      minLength: 1,
      maxLength: 6,
    }),
  }),
);

test("under random faults nothing old or misplaced is good, no pause is bypassed, and all heals", () => {
  const property = fc.property(runs, ({ stations, steps, ...options }) => {
    const { master, slaves, bus, run, inject, states } = rig(stations, options);
    const problems = new Set();
    const wasDriven = new Map();
    let mayStart = true;
    // Each value says whose it is, and when it was set.
    const advance = (ms) => {
      for (let count = 0; count < ms; count++, run(1)) {
        const nowMs = Math.round(bus.clock.nowUs / 1000);
        const isWithin = (value, station, oldest) => value % 16 === station && nowMs - (value >> 4) <= oldest;
        for (const station of stations) {
          master.setOutputs(station, nowMs * 16 + station);
          slaves[station].setInputs(nowMs * 16 + station);
          const [input, output] = [master.inputs(station), slaves[station].outputs];
          const isDriven = output.quality !== "bad";
          if (input.quality === "good" && !isWithin(input.value, station, OLDEST_GOOD_INPUT))
            problems.add("input");
          if (output.quality === "good" && !isWithin(output.value, station, OLDEST_GOOD_OUTPUT))
            problems.add("output");
          if (isDriven ? !isWithin(output.value, station, OLDEST_DRIVEN_OUTPUT) : output.value !== 0)
            problems.add("driven");
          if (isDriven && !wasDriven.get(station) && !mayStart) problems.add("started by itself");
          wasDriven.set(station, isDriven);
        }
      }
    };
    advance(100);
    mayStart = options.recovery === "auto";
    for (const [fault, ms, isRepaired] of steps) {
      const repair = inject(fault);
      advance(ms);
      if (isRepaired) repair();
    }
    bus.heal();
    advance(1200);
    mayStart = true;
    master.restart();
    advance(150);
    expect([[...problems], states()]).toEqual([[], stations.map(() => "online")]);
  });
  fc.assert(property, { seed: 1, numRuns: RUNS });
});
