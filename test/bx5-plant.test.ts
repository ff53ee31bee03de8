import { loadScenario, PlantDefinition, playScenario, simulatePlant } from "@fieldloom/plant/internal";
import fc from "fast-check";
import { expect, test } from "vitest";
import { problemsOf, simulate } from "../packages/plant/test/plants.js";
import { fieldloom, scratch } from "./support/system.js";

const plantWith = (keys) => `version: 1
stations:
  plc: { cpu: A3A }
networks:
  link: { protocol: bx5, ${keys} }
`;
const LINK = "points: 16, sender: panel, receiver: machine";

/** plc/D0 crosses two links and comes back as plc/D1. */
const chain = (onFault) => `${plantWith(`${LINK}, onFault: ${onFault}`)}
  second: { protocol: bx5, points: 16, sender: relay, receiver: far }
wires:
  - { from: plc/D0, to: panel/X0..XF }
  - { from: machine/Y0..YF, to: relay/X0..XF }
  - { from: far/Y0..YF, to: plc/D1 }
`;

test("points, lamps and error outputs are tags", async () => {
  const { plant, at } = await simulate(plantWith("points: 32, sender: panel, receiver: machine"));
  const indicators = (unit) => ["LED0", "LED1", "ERR0"].map((device) => at(`${unit}/${device}`)).join();
  const [GREEN, RED] = ["true good,false good,false good", "false good,true good,true good"];
  expect([indicators("panel"), indicators("machine"), at("machine/Y0")]).toEqual([RED, RED, "false bad"]);

  plant.set("panel/X0:u32", 0x80000001);
  await plant.advance(20);
  expect([indicators("panel"), indicators("machine"), at("machine/Y1F")]).toEqual([
    GREEN,
    GREEN,
    "true good",
  ]);
  expect(at("machine/Y0:u32")).toBe(`${0x80000001} good`);

  plant.inject({ kind: "dead", station: "machine" });
  await plant.advance(20);
  expect([indicators("panel"), indicators("machine")]).toEqual([RED, "false bad,false bad,false bad"]);
});

test.each([
  [{ kind: "cut", network: "link" }, "machine: no signal; check the cable and the sender's power"],
  [{ kind: "short", network: "link" }, "machine: the line stays low; look for a short"],
  [
    { kind: "cut", network: "link", after: "machine" },
    "data reaches machine, but its replies do not reach panel",
  ],
  [{ kind: "dead", station: "panel" }, "panel has no power"],
])("%j is diagnosed", async (fault, diagnosis) => {
  const { plant } = await simulate(plantWith(LINK));
  await plant.advance(20);
  plant.inject(fault);
  await plant.advance(50);
  expect(plant.status().networks[0].diagnosis).toBe(diagnosis);
  plant.heal();
  await plant.advance(20);
  expect(plant.status().networks[0]).toMatchObject({
    diagnosis: null,
    stations: [
      { name: "panel", healthy: true },
      { name: "machine", healthy: true },
    ],
  });
});

test("a bad input is sent as off, or held, and is bad beyond the link", async () => {
  for (const [onFault, sent] of [
    ["off", 0],
    ["hold", 77],
  ]) {
    const { plant, at } = await simulate(`${plantWith(`${LINK}, onFault: ${onFault}`)}
  first: { protocol: bx5, points: 8, sender: source, receiver: middle, onFault: hold }
wires: [{ from: middle/Y0..Y7, to: panel/X0..X7 }]
`);
    plant.set("source/X0:u8", 77);
    await plant.advance(30);
    plant.inject({ kind: "cut", network: "first" });
    await plant.advance(30);
    expect([at("panel/X0:u8"), at("machine/Y0:u8"), at("machine/Y8")]).toEqual([
      "77 bad",
      `${sent} bad`,
      "false good",
    ]);
  }
});

test.each(["off", "hold"])(
  "with onFault %s, no fail-safe or held word shows as good after a repair",
  async (onFault) => {
    const fault = fc.constantFrom(
      ...["cut", "short"].map((kind) => ({ kind, network: "link" })),
      ...["panel", "machine", "relay", "far"].map((station) => ({ kind: "dead", station })),
    );
    const ms = (min, max) => fc.integer({ min: min * 1000, max: max * 1000 }).map((us) => us / 1000);
    const property = fc.asyncProperty(
      fault,
      ms(0, 5),
      ms(45, 50),
      fc.nat(30),
      async (broken, at, lasts, delayMs) => {
        const { plant } = await simulate(chain(onFault));
        plant.inject({ kind: "delay", network: "second", delayUs: delayMs * 1000 });
        plant.set("plc/D0", 1111);
        await plant.advance(60 + at);
        const repair = plant.inject(broken);
        await plant.advance(lasts);
        plant.set("plc/D0", 2222);
        await plant.advance(delayMs + 20);
        const good = [];
        plant.tag("plc/D1").subscribe(({ value, quality }) => quality === "good" && good.push(value));
        repair();
        await plant.advance(80);
        expect(good).toEqual([2222]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 100 });
  },
);

test("nor when the line's delay is longer than the outage before it", async () => {
  const { plant } = await simulate(chain("off"));
  plant.inject({ kind: "delay", network: "second", delayUs: 490_000 });
  plant.set("plc/D0", 1111);
  await plant.advance(1000);
  const seen = new Set();
  plant.tag("plc/D1").subscribe(({ value, quality }) => seen.add(`${value} ${quality}`));
  const repair = plant.inject({ kind: "cut", network: "link" });
  await plant.advance(50);
  repair();
  await plant.advance(1000);
  expect([...seen].sort()).toEqual(["0 bad", "1111 bad", "1111 good", "1111 stale"]);
  expect(plant.tag("plc/D1").read()).toMatchObject({ value: 1111, quality: "good" });
});

test("a scenario damages pulses", async () => {
  const definition = PlantDefinition.parse(plantWith(LINK));
  const hop = "network: link, after: panel";
  const file = scratch()(
    "scenario.yaml",
    `version: 1
steps:
  - { at: 0, set: { "panel/X0:u16": 5 } }
  - { at: 20ms, fault: { kind: stretch, ${hop}, pulse: 6, symbols: 12 } }
  - { at: 40ms, fault: { kind: shorten, ${hop}, pulse: 4, symbols: 6 } }
  - { at: 60ms, fault: { kind: add-pulse, ${hop}, pulse: 4, symbols: 2 } }
  - { at: 80ms, expect: { "machine/Y0:u16": 5 } }
  - { at: 80ms, fault: { kind: drop-pulse, ${hop}, pulse: 8, rate: 1 }, for: 30ms }
  - { at: 100ms, expect: { panel/ERR0: true, "machine/Y0:u16": { value: 0, quality: bad } }, for: 10ms }
  - { at: 110ms, expect: { panel/ERR0: false, "machine/Y0:u16": 5 }, within: 10ms }
`,
  );
  const scenario = await loadScenario(file, definition);
  const plant = await simulatePlant(definition);
  const results = await playScenario(plant, scenario, { forMs: scenario.endMs });
  expect(results.map(({ passed }) => passed)).toEqual(Array(5).fill(true));
  expect(plant.status().networks[0].errors).toEqual({
    parity: 1,
    width: 3,
    "receiver-error": 1,
    "no-reply": 1,
  });
  await plant.stop();
});

test.each([
  ["points: 12, sender: a, receiver: b", /points.*8.*16.*32/],
  ["points: 8, sender: a", /receiver/],
  ["points: 8, sender: a, receiver: A", /"A" is taken/],
  [`${LINK}, profile: { tolerance: 0.6 }`, /tolerance must lie between 0.09 and 0.45/],
  [`${LINK}, line: "serial:/dev/null?format=8N1"`, /needs format 7N1/],
])("{ %s } is refused", (keys, message) => {
  expect(problemsOf(plantWith(keys))).toEqual([expect.stringMatching(message)]);
});

test("nothing else may drive a receiver's outputs or an error output", () => {
  const wires = "wires: [{ from: plc/M0, to: machine/Y3 }, { from: plc/M0, to: panel/ERR0 }]";
  expect(problemsOf(plantWith(LINK) + wires)).toEqual(
    Array(2).fill(expect.stringContaining("network link writes")),
  );
});

test("the full-size example keeps its cycle with no error", async () => {
  const { code, stdout } = await fieldloom("simulate", "examples/full-size/bx5.yaml", "--json");
  expect([code, JSON.parse(stdout).networks]).toMatchObject([
    0,
    [{ protocol: "bx5", cycles: 2039, cycleMs: { min: 4.9, mean: 4.9, max: 4.9 } }],
  ]);
  expect(JSON.parse(stdout).networks[0].errors).toEqual({});
});
