import { simulatePlant } from "@fieldloom/plant";
import { expect, onTestFinished, test } from "vitest";
import { problemsOf, simulate } from "../packages/plant/test/plants.js";
import { ROOT } from "./support/system.js";

const plantWith = (keys, cpu = "", rest = "") => `version: 1
stations:
  plc: { cpu: FA-3S${cpu} }
networks:
  remote: { protocol: fa3s, master: plc, ${keys} }
${rest}`;

const EIGHT = `slaves: [${[..."abcdefgh"].map((name) => `{ name: ${name} }`).join(", ")}]`;

/** plc/D0 goes out through one master and a wire, and comes back through the other as plc/D1. */
const twoMasters = (scan, scanTime) => `version: 1
stations:
  plc: { cpu: FA-3S, scanTime: ${scanTime} }
networks:
  one: { protocol: fa3s, master: plc, scan: ${scan}, points: 16, slaves: [{ name: out }, { name: spare }] }
  two: { protocol: fa3s, master: plc, scan: ${scan}, slaves: [{ name: in, station: 3 }, { name: top, station: 7 }] }
wires:
  - { from: plc/D0, to: plc/RY0..RY15 }
  - { from: out/Y0..Y15, to: in/X0..X15 }
  - { from: plc/RX320..RX335, to: plc/D1 }
`;

test("the full-size example refreshes in the published time, without a collision", async () => {
  const plant = await simulatePlant(`${ROOT}/examples/full-size/fa3s.yaml`);
  onTestFinished(() => plant.stop());
  const values = new Set();
  plant.tag("last").subscribe(({ value, quality }) => quality === "good" && values.add(value));
  await plant.advance(5000);
  const [{ cycleMs, errors, cycles }] = plant.status().networks;
  expect([errors, Math.abs(cycleMs.mean / 38.5 - 1) < 0.05]).toEqual([{}, true]);
  expect(values.size).toBeGreaterThanOrEqual(cycles - 1);
});

/** The program counts its scans on slave a's outputs. */
async function counting(scan, scanMs) {
  let scans = 0;
  const programs = { plc: ({ write }) => write("RY0:u16", ++scans) };
  const { plant } = await simulate(plantWith(`scan: ${scan}, ${EIGHT}`, `, scanTime: ${scanMs}ms`), {
    programs,
  });
  await plant.advance(600);
  const [before, seen] = [scans, []];
  plant.tag("a/Y0:u16").subscribe(({ value, quality, timeMs }) => seen.push({ value, quality, timeMs }));
  await plant.advance(3850);
  const steps = new Set(seen.slice(1).map(({ value }, index) => value - seen[index].value));
  return { scans: scans - before, steps: [...steps], seen, errors: plant.status().networks[0].errors };
}

test("a synchronous scan waits for the refresh, so every scan's outputs go out", async () => {
  expect(await counting("synchronous", 10)).toMatchObject({ scans: 100, steps: [1], errors: {} });
});

test("an asynchronous scan keeps its rate, and the refresh takes every fourth scan's outputs", async () => {
  expect(await counting("asynchronous", 10)).toMatchObject({ scans: 385, steps: [4], errors: {} });
});

test.each([39, 50, 76, 78, 100, 500])("with a scan of %i ms the two modes behave alike", async (scanMs) => {
  const synchronous = await counting("synchronous", scanMs);
  expect(synchronous).toMatchObject({ steps: [1], errors: {} });
  expect(synchronous.seen.filter(({ quality }) => quality !== "good")).toEqual([]);
  expect(await counting("asynchronous", scanMs)).toEqual(synchronous);
});

test("inputs change only at END", async () => {
  const { plant, at } = await simulate(plantWith("slaves: [{ name: a }]", ", scanTime: 1s"));
  await plant.advance(1100);
  plant.set("a/X31", true);
  await plant.advance(890);
  expect(at("plc/RX31")).toBe("false good");
  await plant.advance(20);
  expect(at("plc/RX31")).toBe("true good");
});

test("a paused network leaves a synchronous program running, so that it can command the restart", async () => {
  const programs = {
    plc: ({ read, write }) => {
      write("RY0", true);
      if (read("D3000.9").value && read("X0").value) write("D3002", 1);
    },
  };
  const { plant, at } = await simulate(plantWith(`scan: synchronous, recovery: pause, ${EIGHT}`), {
    programs,
  });
  await plant.advance(200);
  plant.inject({ kind: "dead", station: "d" });
  await plant.advance(400);
  expect(plant.status().networks[0].diagnosis).toMatch(/^d \(slave 4\) is faulty; .*waits for a restart$/);
  plant.heal();
  await plant.advance(1000);
  expect([at("a/Y0"), at("a/LED0..LED1"), at("plc/D3001:u16")]).toEqual([
    "false bad",
    "true,false good",
    `${0x4400} good`,
  ]);
  plant.set("plc/X0", true);
  await plant.advance(300);
  expect([at("a/Y0"), at("plc/D3001"), at("plc/D3002")]).toEqual(["true good", "0 good", "0 good"]);
});

test("a command that is wrong or not good is reported and dropped", async () => {
  const programs = { plc: ({ read, write, elapsedMs }) => elapsedMs === 0 && write("D3002", 2, read("RX0")) };
  const { plant, at, events } = await simulate(plantWith("slaves: [{ name: a }]"), { programs });
  plant.set("plc/D3002", 0x40);
  await plant.advance(100);
  expect(events.map(({ code }) => code)).toEqual(["bad-command", "bad-command"]);
  expect([at("plc/D3002"), at("plc/D3000.8")]).toEqual(["0 good", "true good"]);
  expect(() => plant.set("plc/D3000", 0)).toThrow(/network remote drives/);
});

test("no scan sees a slave's status bit on while its inputs are bad", async () => {
  const seen = new Set();
  const programs = { plc: ({ read }) => seen.add(`${read("D3000.0").value} ${read("RX0").quality}`) };
  const { plant } = await simulate(plantWith("slaves: [{ name: a }]", ", scanTime: 30ms"), { programs });
  await plant.advance(200);
  plant.inject({ kind: "cut", network: "remote", after: "plc" });
  await plant.advance(200);
  plant.heal();
  await plant.advance(200);
  expect([...seen].sort()).toEqual(["false bad", "true good", "true stale"]);
});

test("inputs from before a fault stay bad when the slave returns and misses a refresh before END", async () => {
  const wire = "wires: [{ from: plc/RX0, to: plc/M0 }]";
  const { plant, at } = await simulate(
    plantWith("points: 16, slaves: [{ name: a }]", ", scanTime: 200ms", wire),
  );
  const cut = () => plant.inject({ kind: "cut", network: "remote", after: "plc" });
  plant.set("a/X0", true);
  await plant.advance(1000);
  cut();
  await plant.advance(1010);
  plant.set("a/X0", false);
  const seen = new Set();
  plant.tag("plc/M0").subscribe(({ value, quality }) => seen.add(`${value} ${quality}`));
  plant.heal();
  await plant.advance(165);
  expect([plant.status().networks[0].stations[0].state, at("plc/RX0")]).toEqual(["online", "true bad"]);
  cut();
  await plant.advance(25);
  plant.heal();
  await plant.advance(400);
  expect([...seen]).toEqual(["true bad", "false good"]);
});

test("a cut is placed between two stations", async () => {
  const { plant } = await simulate(plantWith(EIGHT));
  await plant.advance(200);
  plant.inject({ kind: "cut", network: "remote", after: "f" });
  await plant.advance(500);
  expect(plant.status().networks[0].diagnosis).toBe(
    "g (slave 7), h (slave 8) are faulty; the cable may be cut between f and g",
  );
});

test("STOP turns the outputs off, and the inputs go on", async () => {
  const { plant, at } = await simulate(plantWith("slaves: [{ name: a }]"));
  plant.set("plc/RY3", true);
  await plant.advance(100);
  expect(at("a/Y3")).toBe("true good");
  plant.setRunning("plc", false);
  plant.set("a/X1", true);
  await plant.advance(100);
  expect([at("a/Y3"), at("plc/RX1")]).toEqual(["false good", "true good"]);
});

const FAULTS = [
  ...["plc", "out", "spare", "in", "top"].map((station) => ({ kind: "dead", station })),
  { kind: "stuck", station: "spare" },
  ...["one", "two"].flatMap((network) => [
    { kind: "cut", network, after: "plc" },
    { kind: "loss", network, rate: 0.3 },
    { kind: "noise", network, rate: 0.002 },
    { kind: "delay", network, delayUs: 70_000 },
  ]),
];

test.each([
  ["asynchronous", "10ms"],
  ["synchronous", "5ms"],
  ["asynchronous", "170ms"],
])(
  "through two masters (%s, %s) no fail-safe value is ever good, and every repair heals",
  async (scan, time) => {
    const { plant, at } = await simulate(twoMasters(scan, time));
    plant.set("plc/D0", 1234);
    const [good, others] = [new Set(), new Set()];
    for (const address of ["plc/D1", "out/Y0:u16"])
      plant.tag(address).subscribe(({ value, quality }) => (quality === "good" ? good : others).add(value));
    for (const fault of FAULTS) {
      for (const ms of [3, 47, 611]) {
        const repair = plant.inject(fault);
        await plant.advance(ms);
        if (fault.kind === "cut" && ms > 600) expect(at("plc/D1")).toMatch(/bad/);
        repair();
        await plant.advance(1300);
        expect([fault, at("plc/D1")]).toEqual([fault, "1234 good"]);
      }
    }
    expect([[...good], others.has(0)]).toEqual([[1234], true]);
  },
);

test.each([
  ["slaves: [{ name: a, station: 2 }, { name: b, station: 2 }]", /a is slave 2 already/],
  ["slaves: [{ name: a, station: 8 }, { name: b }]", /it would be slave 9/],
  ["points: 16, slaves: [{ name: a, inputs: 24 }]", /up to 16 inputs/],
  ["inputsAt: D0, slaves: [{ name: a }]", /name one relay of plc/],
  ["inputsAt: M1000, slaves: [{ name: a }]", /M0..M1023/],
  ["profile: { format: 7E1 }, slaves: [{ name: a }]", /8 data bits/],
  ["line: 'serial:x?format=7E1', slaves: [{ name: a }]", /8 data bits/],
])("%s is refused", (keys, problem) => {
  expect(problemsOf(plantWith(keys))).toEqual([expect.stringMatching(problem)]);
});

test("a third master, and a CPU of another maker, are refused", () => {
  const more = ["b", "c"].map(
    (name) => `  ${name}-net: { protocol: fa3s, master: plc, slaves: [{ name: ${name} }] }`,
  );
  expect(problemsOf(plantWith("slaves: [{ name: a }]", "", more.join("\n")))).toEqual([
    "7: plc has 2 remote masters already, which is all that it takes",
  ]);
  expect(problemsOf(plantWith("slaves: [{ name: a }]").replace("FA-3S", "A3A"))).toEqual([
    expect.stringContaining("needs a CPU of the FA-3S series"),
  ]);
});
