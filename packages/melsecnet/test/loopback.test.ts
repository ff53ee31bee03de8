import fc from "fast-check";
import { expect, test } from "vitest";
import { locals, rig } from "./rig.js";

const SLAVES = 15;
const STATIONS = [...Array(SLAVES + 1).keys()];
const PARAMETERS = locals(SLAVES, 1, { stationDelays: false });
const word = (station) => `W${station.toString(16)}`;

/** Works out from the faults alone what the stations must find by listening. Cable n follows station n. */
function oracle(faults) {
  const isBroken = (cable, direction) =>
    faults.some((fault) =>
      "station" in fault
        ? [cable, (cable + 1) % STATIONS.length].some((end) => fault.station === `s${end}`)
        : fault.after === `s${cable}` && (fault.direction ?? direction) === direction,
    );
  const state = ["forward", "reverse"].findIndex(
    (direction) => !STATIONS.some((cable) => isBroken(cable, direction)),
  );
  if (state >= 0) return { state, ends: [0, 0], reachable: STATIONS };
  const broken = STATIONS.filter((cable) => isBroken(cable, "forward") || isBroken(cable, "reverse"));
  const [forward, reverse] = [broken[0], (broken.at(-1) + 1) % STATIONS.length];
  const reachable = STATIONS.filter((station) => station <= forward || (reverse > 0 && station >= reverse));
  return {
    state: forward && reverse ? 2 : forward ? 3 : reverse ? 4 : 5,
    ends: [forward, reverse],
    reachable,
  };
}

function survives(faults, seed = 1) {
  const { bus, memories, run, inject, value } = rig(PARAMETERS, { seed });
  /** Who hears whom: a station's new word where it arrives as good, or else its quality. */
  const hearing = (round) => {
    for (const station of STATIONS) memories[station].write(word(station), round);
    run(30);
    return STATIONS.map((reader) =>
      STATIONS.map((writer) => {
        const sample = memories[reader].read(word(writer));
        return sample.quality === "good" ? sample.value : sample.quality;
      }).join(),
    );
  };
  const expected = (round, reachable) =>
    STATIONS.map((reader) =>
      STATIONS.map((writer) =>
        reader === writer || (reachable.includes(reader) && reachable.includes(writer)) ? round : "bad",
      ).join(),
    );
  run(20 + (seed % 100) / 10);
  for (const fault of faults) inject(fault);
  run(120);
  const { state, ends, reachable } = oracle(faults);
  expect(hearing(1)).toEqual(expected(1, reachable));
  expect(value(0, "D9204..D9206")).toEqual([state, ...ends]);
  expect(value(0, "D9228:u16")).toBe(
    STATIONS.reduce((map, station) => (reachable.includes(station) ? map : map | (1 << (station - 1))), 0),
  );

  bus.heal();
  run(100);
  expect(hearing(2)).toEqual(expected(2, STATIONS));
  expect(value(0, "D9204..D9206")).toEqual([0, ...ends]);
}

const cuts = (direction?) => STATIONS.map((station) => ({ kind: "cut", after: `s${station}`, direction }));
const ofSlaves = (kind) => STATIONS.slice(1).map((station) => ({ kind, station: `s${station}` }));

test.each([
  ["cut cable", cuts()],
  ["cut forward fibre", cuts("forward")],
  ["cut reverse fibre", cuts("reverse")],
  ["dead slave", ofSlaves("dead")],
])(
  "on 16 stations, with any one %s, exactly the reachable ones refresh, and repair restores the forward loop",
  (_name, faults) => {
    for (const fault of faults) survives([fault]);
  },
);

test("so it is with seeded double faults", () => {
  const shorts = cuts().map((cut) => ({ ...cut, kind: "short" }));
  const fault = fc.constantFrom(
    ...cuts(),
    ...cuts("forward"),
    ...cuts("reverse"),
    ...shorts,
    ...ofSlaves("dead"),
    ...ofSlaves("stuck"),
  );
  const property = fc.property(fault, fault, fc.nat(), (first, second, seed) =>
    survives([first, second], seed),
  );
  fc.assert(property, { seed: 1, numRuns: Number(process.env.SOAK_RUNS ?? 40) });
}, 3_600_000);

test("a loop test finds a fault that traffic does not show, and switches are counted", async () => {
  const { master, run, inject, finish, value, memories } = rig(locals(4));
  run(50);
  expect(await finish(master.loopTest())).toEqual({
    forward: true,
    reverse: true,
    forwardEnd: 0,
    reverseEnd: 0,
  });
  inject({ kind: "cut", after: "s2", direction: "reverse" });
  expect(await finish(master.loopTest())).toEqual({
    forward: true,
    reverse: false,
    forwardEnd: 0,
    reverseEnd: 3,
  });
  run(20);
  expect([value(0, "M9225..M9226"), value(0, "D9204"), value(0, "D9211")]).toEqual([[false, true], 0, 0]);
  const repair = inject({ kind: "cut", after: "s2", direction: "forward" });
  run(100);
  expect([value(0, "M9225..M9226"), value(0, "D9204..D9206"), value(0, "D9211")]).toEqual([
    [true, true],
    [2, 2, 3],
    1,
  ]);
  repair();
  run(100);
  memories[0].write("D9205..D9206", [0, 0]);
  run(50);
  expect(value(0, "D9204..D9206")).toEqual([0, 0, 0]);
});

test("through noise, loss, delay and restarts no value goes backwards or stays good when old, and all return", () => {
  const hop = fc.record({
    after: fc.constantFrom("s0", "s1", "s2", "s3"),
    direction: fc.constantFrom("forward", "reverse", undefined),
  });
  const onHop = (fault) => fc.tuple(hop, fault).map(([where, what]) => ({ ...where, ...what }));
  const fault = fc.oneof(
    onHop(fc.record({ kind: fc.constant("noise"), rate: fc.constantFrom(1e-4, 1e-3, 1e-2) })),
    onHop(fc.record({ kind: fc.constant("loss"), rate: fc.constantFrom(0.1, 0.5, 1) })),
    onHop(fc.record({ kind: fc.constant("delay"), delayUs: fc.constantFrom(200, 5000, 40_000, 200_000) })),
    fc.record({
      kind: fc.constantFrom("dead", "stuck", "bypass"),
      station: fc.constantFrom("s0", "s1", "s2", "s3"),
    }),
  );
  const episodes = fc.array(fc.record({ fault, fromMs: fc.nat(250), forMs: fc.nat(150) }), {
    minLength: 1,
    maxLength: 5,
  });
  const property = fc.property(episodes, fc.nat(), (faults, seed) => {
    const { memories, run, inject } = rig(locals(3), { seed });
    const repairs = new Map();
    const last = new Map();
    const lies = [];
    for (let ms = 0; ms < 1300; ms++) {
      for (const episode of faults) {
        if (ms === episode.fromMs) repairs.set(episode, inject(episode.fault));
        if (ms === episode.fromMs + episode.forMs) repairs.get(episode)();
      }
      memories.forEach((memory, station) => void memory.span(word(station)).write(ms));
      run(1);
      for (const pair of ms % 2 ? [] : ["01", "03", "10", "13", "31", "20"]) {
        const { value, quality } = memories[pair[0]].read(word(Number(pair[1])));
        if (quality !== "good") continue;
        if (value < (last.get(pair) ?? 0) || ms - value > 100) lies.push(`${pair}: ${value} at ${ms}`);
        last.set(pair, value);
      }
    }
    expect([
      lies,
      memories.map((memory) => memory.read("W0..W3").quality),
      memories[0].read("D9204").value,
    ]).toEqual([[], Array(4).fill("good"), 0]);
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.SOAK_RUNS ?? 25) });
}, 3_600_000);
