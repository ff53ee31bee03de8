import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { simulate, TWO_LOOPS } from "./plants.js";

const ONE = ["plc", "spare", "out", "box"];
const TWO = ["plc", "in", "idle"];
const hop = fc.constantFrom(
  ...ONE.map((after) => ({ network: "one", after })),
  ...TWO.map((after) => ({ network: "two", after })),
);
const onHop = (fault) => fc.tuple(hop, fault).map(([where, what]) => ({ ...where, ...what }));

// Heavier noise and bursts can pass the protocol's checks; bench/mini-s3-noise.ts counts that.
const fault = fc.oneof(
  onHop(fc.record({ kind: fc.constantFrom("cut", "short") })),
  onHop(fc.record({ kind: fc.constant("noise"), rate: fc.constantFrom(1e-4, 1e-3, 3e-3) })),
  onHop(fc.record({ kind: fc.constant("burst"), rate: fc.constantFrom(0.1, 1), symbols: fc.constant(3) })),
  onHop(fc.record({ kind: fc.constant("loss"), rate: fc.constantFrom(0.1, 0.5, 0.9) })),
  onHop(fc.record({ kind: fc.constant("delay"), delayUs: fc.constantFrom(100, 2000, 30_000, 150_000) })),
  fc.record({ kind: fc.constantFrom("dead", "stuck", "bypass"), station: fc.constantFrom(...ONE, ...TWO) }),
);
const episodes = fc.array(fc.record({ fault, fromMs: fc.nat(300), forMs: fc.nat(150) }), {
  minLength: 1,
  maxLength: 6,
});

/** How old a good value may be: a few cycles at a master, and a unit's time-over where an output lies on the way. */
const WATCHED = { "plc/X0:u8": 5, "out/Y0:u16": 70, "plc/D1": 75 };

async function soak(seed, faults, trace?) {
  const { plant } = await simulate(TWO_LOOPS, { seed, trace });
  // Each source counts up, so a value says when it was last true.
  const sources = { "spare/X0:u8": [], "plc/D0": [] };
  const lies = [];
  const check = (nowMs) => {
    for (const [address, limitMs] of Object.entries(WATCHED)) {
      const { value, quality } = plant.tag(address).read();
      const history = sources[address === "plc/X0:u8" ? "spare/X0:u8" : "plc/D0"];
      if (quality === "good" && !history.slice(-limitMs - 1).includes(value))
        lies.push(`${address} = ${value} at ${nowMs}`);
    }
  };
  const repairs = new Map();
  for (let nowMs = 0; nowMs < 1000; nowMs++) {
    for (const episode of faults) {
      if (nowMs === episode.fromMs) repairs.set(episode, plant.inject(episode.fault));
      if (nowMs === episode.fromMs + episode.forMs) repairs.get(episode)();
    }
    const off = plant
      .status()
      .stations.filter(({ state }) => state === "off")
      .map(({ name }) => name);
    for (const [address, history] of Object.entries(sources)) {
      if (!off.includes(address.split("/")[0]))
        plant.set(address, 1 + (nowMs % (address === "plc/D0" ? 9999 : 255)));
      history.push(plant.tag(address).read().value);
    }
    await plant.advance(1);
    check(nowMs);
  }
  const states = plant.status().networks.flatMap(({ stations }) => stations.map(({ state }) => state));
  return {
    lies,
    states,
    qualities: Object.keys(WATCHED).map((address) => plant.tag(address).read().quality),
  };
}

test("through seeded faults no stale value is good, and after healing every station returns", async () => {
  const property = fc.asyncProperty(fc.nat(), episodes, async (seed, faults) => {
    expect(await soak(seed, faults)).toEqual({
      lies: [],
      states: Array(5).fill("online"),
      qualities: Array(3).fill("good"),
    });
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.SOAK_RUNS ?? 40) });
}, 3_600_000);

test("the same seed gives the same trace, byte for byte", async () => {
  const digest = async (seed) => {
    const hash = createHash("sha256");
    const faults = [
      { fault: { kind: "noise", network: "one", rate: 1e-3 }, fromMs: 0, forMs: 300 },
      { fault: { kind: "stuck", station: "in" }, fromMs: 100, forMs: 50 },
    ];
    await soak(seed, faults, (event) =>
      hash.update(JSON.stringify({ ...event, bytes: event.bytes?.join() })),
    );
    return hash.digest("hex");
  };
  const first = await digest(5);
  expect(await digest(5)).toBe(first);
  expect(await digest(6)).not.toBe(first);
});
