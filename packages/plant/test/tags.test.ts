import { distinctUntilChanged, map } from "rxjs";
import { expect, test } from "vitest";
import { SMALL, simulate, TWO_LOOPS } from "./plants.js";

const coded = (code) => expect.objectContaining({ code });

test("a subscriber gets the present sample, each change once, and a bad one at the end", async () => {
  const { plant } = await simulate(SMALL);
  await plant.advance(10);
  const heard = [];
  plant
    .tag("sensor")
    .subscribe({ next: (sample) => heard.push(sample), complete: () => heard.push("complete") });
  plant.set("sensors/XE", true);
  await plant.advance(10);
  plant.set("sensors/XF", true);
  await plant.advance(100);
  await plant.stop();
  expect(heard).toEqual([
    { value: false, quality: "good", timeMs: expect.any(Number) },
    { value: true, quality: "good", timeMs: expect.closeTo(20.2, 0) },
    { value: true, quality: "bad", reason: "the plant has stopped", timeMs: 120 },
    "complete",
  ]);
  await expect(plant.tag("valve").write(true)).rejects.toEqual(coded("station-unavailable"));
});

test("only what the plant file allows can be written", async () => {
  const { plant, at } = await simulate(
    `${SMALL}  locked: { address: plc/D1, access: read }\nwritable: [plc/D0..D9, plc/D10]`,
  );
  await plant.tag("valve").write(true);
  await plant.tag("plc/d9:i32").write(-1);
  await plant.advance(5);
  expect([at("valves/Y0"), at("plc/D10")]).toEqual(["true good", "-1 good"]);
  for (const name of ["sensor", "locked", "plc/Y1", "plc/D10:i32"]) {
    await expect(plant.tag(name).write(1)).rejects.toEqual(coded("read-only"));
  }
  await expect(plant.tag("plc/D0").write(1e6)).rejects.toEqual(coded("bad-value"));
  expect(() => plant.set("sensor", true)).toThrow(coded("driven"));
  expect(() => plant.tag("valv")).toThrow(/did you mean "valve"/);
});

test("word order is a setting of each tag", async () => {
  const { plant, at } = await simulate(
    `${SMALL}  low: plc/D0:u32\n  high: { address: "plc/D0:u32", wordOrder: high-first }`,
  );
  plant.set("plc/D0..D1", [1, 2]);
  expect([at("low"), at("high")]).toEqual([`${0x20001} good`, `${0x10002} good`]);
});

test("a subscriber that feeds its own tag does not stop time", async () => {
  const { plant } = await simulate(TWO_LOOPS);
  const tag = plant.tag("plc/D0");
  const subscription = tag.subscribe(({ value }) => void tag.write(value + 1));
  await plant.advance(20);
  subscription.unsubscribe();
  expect(tag.read().value).toBeGreaterThan(20);
  expect(tag.read().value).toBeLessThan(200);
});

test.each([
  { kind: "cut", network: "one", after: "plc" },
  { kind: "cut", network: "one", after: "box" },
  { kind: "cut", network: "two", after: "in" },
  { kind: "dead", station: "out" },
  { kind: "bypass", station: "out" },
  { kind: "stuck", station: "spare" },
  { kind: "dead", station: "plc" },
])("with %j, a value that crosses two loops is not good, and its fail-safe 0 never is", async (fault) => {
  const { plant, at } = await simulate(TWO_LOOPS);
  await plant.tag("plc/D0").write(1234);
  const heard = [];
  plant
    .tag("plc/D1")
    .pipe(
      map(({ value, quality }) => (quality === "good" ? value : "not good")),
      distinctUntilChanged(),
    )
    .subscribe((value) => heard.push(value));
  await plant.advance(50);
  const repair = plant.inject(fault);
  await plant.advance(200);
  expect(at("plc/D1")).toMatch(/bad$/);
  repair();
  await plant.advance(200);
  expect(heard).toEqual(["not good", 1234, "not good", 1234]);
});

test("only the points behind a fault lose their quality, and the reason names it", async () => {
  const { plant, at } = await simulate(TWO_LOOPS);
  plant.inject({ kind: "bypass", station: "out" });
  await plant.advance(100);
  expect([at("plc/X0"), at("plc/X20F"), at("plc/X210")]).toEqual(["false good", "false bad", "false good"]);
  expect(plant.tag("plc/D1").read().reason).toContain("out (station 2)");
});

test.each([
  [{ kind: "cut", network: "one", after: "plc" }, "between plc and spare, or spare has no power"],
  [{ kind: "dead", station: "out" }, "between spare and out, or out has no power"],
  [{ kind: "short", network: "one", after: "box" }, "between box and plc"],
])("the status places %j %s, and nowhere else meanwhile", async (fault, where) => {
  const { plant } = await simulate(TWO_LOOPS);
  await plant.advance(20);
  const repair = plant.inject(fault);
  const seen = new Set();
  for (let ms = 0; ms < 150; ms++) {
    if (ms === 120) repair();
    await plant.advance(1);
    seen.add(plant.status().networks[0].diagnosis);
  }
  expect([...seen]).toEqual([null, `the loop is broken ${where}`]);
  expect(plant.status().networks.map(({ diagnosis }) => diagnosis)).toEqual([null, null]);
});
