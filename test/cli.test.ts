import { expect, test } from "vitest";
import { fieldloom, ROOT, scratch, startFieldloom, until } from "./support/system.js";

const DEMO = "examples/demo/plant.yaml";

test.each(["SIGINT", "SIGHUP"])(
  "the demo says that it is ready, makes parts, and ends cleanly on %s",
  async (signal) => {
    const demo = startFieldloom(
      "demo",
      "--watch",
      "--serve",
      "mms=127.0.0.1:0",
      "--serve",
      "http=127.0.0.1:0",
      "--serve",
      "modbus=127.0.0.1:0",
    );
    await until(() => /bar-code "FL-\d{6}" good/.test(demo.stdout));
    expect(await demo.stop(signal)).toBe(0);
    expect(demo.stdout).toMatch(/^fieldloom ready/);
    expect(demo.stdout + demo.stderr).not.toContain("\x1b");
  },
);

test("the demo's scenario is met, with the same trace every time", async () => {
  const path = scratch();
  const met = await fieldloom("simulate", DEMO, "--scenario", "examples/demo/cable-cut.scenario.yaml");
  expect([met.code, met.stdout]).toEqual([0, expect.stringContaining("13 of 13 expectations met")]);

  const noisy = path(
    "s.yaml",
    "version: 1\nsteps: [{ at: 0, fault: { kind: noise, network: loop, rate: 0.001 }, for: 200ms }]",
  );
  const traces = [];
  for (const seed of ["3", "3", "4"])
    traces.push((await fieldloom("simulate", DEMO, "--scenario", noisy, "--seed", seed, "--trace")).stderr);
  expect(traces[0]).toContain("loop/line sent 0f33");
  expect([traces[1] === traces[0], traces[2] === traces[0]]).toEqual([true, false]);
});

test("the demo keeps its contract", async () => {
  const { simulatePlant } = await import("@fieldloom/plant");
  const plant = await simulatePlant(`${ROOT}/${DEMO}`);
  await plant.tag("line/D1000").write(-12345);
  await plant.advance(1000);
  expect(plant.tag("line/D1001").read()).toMatchObject({ value: -12345, quality: "good" });
  await plant.advance(3000);
  for (const range of ["line/D0..D999", "line/M0..M999"].map((address) => plant.tag(address))) {
    expect([range.writable, range.read().value.some(Boolean)]).toEqual([true, false]);
  }
  expect([plant.tag("line/D2000").writable, plant.tag("line/D2000").read().quality]).toEqual([false, "good"]);
});

test.each(["link", "remote", "pair", "loop"])(
  "cutting the demo's network %s makes line/D1001 not good until it is repaired",
  async (network) => {
    const { simulatePlant } = await import("@fieldloom/plant");
    const plant = await simulatePlant(`${ROOT}/${DEMO}`);
    const heard = [];
    await plant.tag("line/D1000").write(1234);
    plant.tag("line/D1001").subscribe(({ value, quality }) => {
      const shown = quality === "good" ? value : "not good";
      if (shown !== heard.at(-1)) heard.push(shown);
    });
    await plant.advance(1000);
    const repair = plant.inject({ kind: "cut", network });
    await plant.advance(500);
    expect(plant.tag("line/D1001").read().quality).toBe("bad");
    repair();
    await plant.advance(1000);
    expect(heard).toEqual(["not good", 1234, "not good", 1234]);
  },
);

test("examples/full-size/melsecnet.yaml shares all of B and W at the manual's rate", async () => {
  const { stdout } = await fieldloom(
    "simulate",
    "examples/full-size/melsecnet.yaml",
    "--for",
    "1500ms",
    "--json",
  );
  const { networks, tags } = JSON.parse(stdout);
  expect(networks[0].cycleMs.mean / (7 + 2.3 * 64 + 6.55 * 8.5)).toBeCloseTo(1, 1);
  expect([networks[0].errors, tags.map(({ value, quality }) => value > 0 && quality)]).toEqual([
    {},
    Array(3).fill("good"),
  ]);
});

test.each([
  ["mini-s3", 2.9, 3.2],
  ["mini-s3-terminals", 3, 10],
])("examples/full-size/%s.yaml cycles in %d to %d ms", async (name, least, most) => {
  const { code, stdout } = await fieldloom(
    "simulate",
    `examples/full-size/${name}.yaml`,
    "--for",
    "1s",
    "--json",
  );
  const [network] = JSON.parse(stdout).networks;
  expect([code, network]).toEqual([
    0,
    expect.objectContaining({ name: "loop", protocol: "mini-s3", errors: {} }),
  ]);
  expect(network.cycleMs.min).toBeGreaterThan(least);
  expect(network.cycleMs.max).toBeLessThan(most);
});

test("a failed expectation is exit 1", async () => {
  const scenario = scratch()("s.yaml", "version: 1\nsteps:\n  - { at: 100ms, expect: { parts: 9 } }");
  const { code, stdout } = await fieldloom("simulate", DEMO, "--scenario", scenario);
  expect([code, stdout]).toEqual([
    1,
    expect.stringContaining("FAILED line 3, at 100 ms: parts should be 9, good but is 0, good"),
  ]);
});

test("check shows what addresses resolve to, or every problem with exit 2", async () => {
  expect((await fieldloom("check", DEMO)).stdout).toContain(
    "conveyor: mixed unit, stations 1-2, in line/X0..X7",
  );
  const file = scratch()("p.yaml", "version: 1\nstations:\n  a: { cup: A3A }\ntags:\n  t: a/X800\n");
  expect(await fieldloom("check", file)).toEqual({
    code: 2,
    stdout: "",
    stderr: `${file}:3:8: "cup" is not a key; did you mean "cpu"?\n${file}:5:3: "X800": this A3A has X0..X7FF\n`,
  });
});

test.each([
  [[], /Usage/],
  [["frobnicate"], /unknown command/],
  [["run", "absent.yaml"], /no such file/],
  [["check", "examples"], /folder/],
  [["demo", "--line", "serial:/dev/x?baud=300"], /NETWORK=URL/],
  [["demo", "--host", "line"], /needs a line/],
  [["simulate", DEMO, "--for", "5"], /not a time/],
  [["simulate", DEMO, "--seed", "x"], /seed/],
  [
    ["simulate", DEMO, "--for", "1s", "--scenario", "examples/demo/cable-cut.scenario.yaml"],
    /would skip steps/,
  ],
])("%j is exit 2, with no stack trace", async (args, message) => {
  const { code, stdout, stderr } = await fieldloom(...args);
  expect([code, stdout, stderr]).toEqual([2, "", expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("ports succeeds, whatever the machine has", async () => {
  expect((await fieldloom("ports")).code).toBe(0);
});
