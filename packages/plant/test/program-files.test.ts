import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import { ROOT, scratch } from "../../../test/support/system.js";
import { PlantDefinition, ProgramDefinition, simulatePlant } from "../src/internal.js";
import { SMALL } from "./plants.js";

const EXAMPLES = `${ROOT}/examples/programs`;

async function started(definition) {
  const plant = await simulatePlant(definition);
  onTestFinished(() => plant.stop());
  const at = (...names) =>
    names
      .map((name) => plant.tag(name).read())
      .map(({ value, quality }) => `${Number(value)}${quality === "good" ? "" : ` ${quality}`}`)
      .join(", ");
  const active = (station) =>
    plant
      .status()
      .stations.find(({ name }) => name === station)
      .program.steps.flatMap(({ name, active, held }) => (active ? name + (held ? "!" : "") : []))
      .join(" ");
  return { plant, at, active };
}

function withFiles(plant, programs) {
  const path = scratch();
  for (const [name, text] of Object.entries(programs)) path(`${name}.yaml`, `version: 1\n${text}`);
  return PlantDefinition.parse(plant, path("plant.yaml", plant));
}
const ONE = SMALL.replace("cpu: A3A", "cpu: A3A, program: plc.yaml");

test("the paper's two-machine timer waits ten seconds between two stations, again and again", async () => {
  const { plant, at } = await started(`${EXAMPLES}/timer-plant.yaml`);
  for (let round = 0; round < 2; round++) {
    await plant.tag("start").write(true);
    await plant.advance(3500);
    expect(at("motor", "seconds", "clock/W10")).toBe("1, 7, 7");
    await plant.advance(6490);
    expect(at("motor", "seconds")).toBe("1, 1");
    await plant.advance(150);
    expect(at("motor", "seconds")).toBe("0, 0");
  }
});

test.each([
  ["the link is cut", (plant) => plant.inject({ kind: "cut", network: "link" }), "0 bad running!"],
  ["its timer is in STOP", (plant) => plant.setRunning("clock", false), "1 stale running!"],
])("while %s the machine is held, and afterwards the count goes on", async (_, fault, held) => {
  const { plant, at, active } = await started(`${EXAMPLES}/timer-plant.yaml`);
  await plant.tag("start").write(true);
  await plant.advance(8500);
  fault(plant);
  await plant.advance(3000);
  expect(`${at("motor")} ${active("machine")}`).toBe(held);
  plant.heal();
  plant.setRunning("clock", true);
  await plant.advance(1000);
  expect(at("motor", "seconds")).toBe("1, 1");
  await plant.advance(1200);
  expect(`${at("motor", "seconds")} ${active("machine")}`).toBe("0, 0 idle");
});

test("two stations that write a global at once agree on it", async () => {
  const program = (own, others, value) =>
    `globals: { g: { own: ${own}, others: ${others} } }\nlist: "LD M0\\nDIFU M1\\nLD M1\\nMOV ${value} g"`;
  const { plant, at } = await started(
    withFiles(readFileSync(`${EXAMPLES}/timer-plant.yaml`, "utf8"), {
      "timer-a": program("W0..W1", "W10..W11", 5),
      "timer-b": program("W10..W11", "W0..W1", 8),
    }),
  );
  await plant.advance(100);
  for (const station of ["machine", "clock"]) plant.set(`${station}/M0`, true);
  await plant.advance(200);
  expect(at("machine/W0", "clock/W10")).toBe("8, 8");
});

test("a loop through a network, a wire and a scan function recovers once the cable does", async () => {
  const text = `${ONE.replace("networks:", "  echo: { cpu: A2N }\nnetworks:")}wires:
  - { from: valves/Y1, to: echo/X0 }
  - { from: echo/Y0, to: sensors/X0 }`;
  const echo = ({ read, write }) => write("Y0", read("X0").value, read("X0"));
  const plant = await simulatePlant(withFiles(text, { plc: 'list: "LD NOT X10\\nOUT Y1"' }), {
    programs: { echo },
  });
  onTestFinished(() => plant.stop());
  const seen = new Set();
  plant.tag("plc/Y1").subscribe(({ value, quality }) => seen.add(`${value} ${quality}`));
  const during = async (settleMs) => {
    await plant.advance(settleMs);
    seen.clear();
    await plant.advance(200);
    return [...seen].sort();
  };
  expect(await during(200)).toEqual(["false good", "true good"]);
  const repair = plant.inject({ kind: "cut", network: "loop" });
  expect([await during(200), plant.tag("plc/Y1").read().quality]).toEqual([[], "bad"]);
  repair();
  expect(await during(200)).toEqual(["false good", "true good"]);
});

test.each([
  [
    "a scan function's basis",
    "  - { from: valves/Y1, to: echo/X0 }\n  - { from: echo/Y0, to: plc/X100 }",
    "X100",
  ],
  [
    "a word made of bits",
    "  - { from: valves/Y1, to: echo/X0 }\n  - { from: echo/X0..XF, to: plc/D5 }",
    "(D5 > 0)",
  ],
])("a loop's own flaw does not hide a lasting fault in %s", async (_, wires, contact) => {
  const text = `${ONE.replace("networks:", "  echo: { cpu: A2N }\nnetworks:")}wires:\n${wires}`;
  const echo = ({ read, write }) => {
    write("X1", false, { quality: "bad", reason: "a broken sensor" });
    write("Y0", read("X0").value, read("X0"), read("X1"));
  };
  const definition = withFiles(text, { plc: `list: "LD NOT ${contact}\\nOUT Y1"` });
  const plant = await simulatePlant(definition, { programs: { echo } });
  onTestFinished(() => plant.stop());
  await plant.advance(50);
  const qualities = new Set();
  plant.tag("plc/Y1").subscribe(({ quality }) => qualities.add(quality));
  await plant.advance(500);
  expect([...qualities]).toEqual(["bad"]);
});

test("TO and FROM go through the MINI-S3 mailbox", async () => {
  const { plant, at } = await started(
    withFiles(ONE.replace("tags:", "      - { name: box, terminal: buffer }\ntags:"), {
      plc: 'list: "LD M0\\nTO box 4 D0..D1 M1\\nLD M1\\nFROM box 5 D10 M2"',
    }),
  );
  await plant.advance(50);
  plant.set("plc/D0..D1", [11, -22]);
  plant.set("plc/M0", true);
  await plant.advance(200);
  expect(at("box/D4", "box/D5", "plc/D10", "plc/M2")).toBe("11, -22, -22, 1");
});

const TOGGLE = `ports: { lamp: Y0 }
machines:
  m:
    states:
      first: { rows: [{ when: M0, do: [lamp = true, D0 = D0 + 1, M0 = false], to: second }] }
      second: { rows: [{ when: time >= 1s, to: first }] }`;

test("STOP keeps the steps and their time, a reset and a loss of power do not", async () => {
  const text = ONE.replace("plc.yaml", "plc.yaml, ports: { lamp: Y3 }");
  const { plant, at, active } = await started(withFiles(text, { plc: TOGGLE }));
  const after = async (ms) => {
    await plant.advance(ms);
    return `${active("plc")} ${at("plc/Y3", "plc/D0")}`;
  };
  plant.set("plc/M0", true);
  expect(await after(500)).toBe("second 1, 1");
  expect(thrownBy(() => plant.resetProgram("plc")).code).toBe("running");
  plant.setRunning("plc", false);
  expect(await after(2000)).toBe("second 0, 1 stale");
  plant.setRunning("plc", true);
  expect(await after(300)).toBe("second 1, 1");
  plant.setRunning("plc", false);
  plant.resetProgram("plc");
  plant.setRunning("plc", true);
  expect(await after(20)).toBe("first 0, 1");
  plant.set("plc/M0", true);
  expect(await after(20)).toBe("second 1, 2");
  plant.inject({ kind: "dead", station: "plc" })();
  expect(await after(20)).toBe("first 0, 2");
});

test("a station's ports hold for a net's translation too", async () => {
  const net = await ProgramDefinition.load(`${EXAMPLES}/robot-safe.yaml`);
  const text =
    "version: 1\nstations: { plc: { cpu: A3A, program: plc.yaml, ports: { blank: M5, load: Y20 } } }";
  const { plant, at } = await started(withFiles(text, { plc: net.translate().replace("version: 1\n", "") }));
  plant.set("plc/M5", true);
  await plant.advance(20);
  expect(at("plc/Y0", "plc/Y20")).toBe("0, 1");
});

test("a program's problems come with the plant's, each with its own file and line", () => {
  const plant = `${ONE.replace("plc.yaml", "plc.yaml, ports: { lamb: Y3 }")}  bad: plc/X800\n`;
  const problems = (plc) =>
    thrownBy(() => withFiles(plant, { plc })).problems.map(
      ({ file, line, column, message }) => `${file.split("/").at(-1)}:${line}:${column} ${message}`,
    );
  expect(
    problems(
      "list: |\n  LD X0\n\n  OUT X10\n  FROM sensor 0 D0\nglobals: { g: { own: W0..W1, others: W2..W3 } }",
    ),
  ).toEqual(
    [
      /^plant.yaml:14:/,
      /^plc.yaml:5:3 plc\/X10 cannot be written: network loop drives/,
      /^plc.yaml:6:3 .*did you mean "sensors"/,
      /^plc.yaml:7:\d+ nothing brings W2/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(problems(TOGGLE.replace("to: first", "too: first"))[1]).toMatch(/^plc.yaml:7:.*did you mean "to"/);
  expect(problems(TOGGLE)[0]).toMatch(/^plant.yaml:3:.*no port "lamb"; did you mean "lamp"/);
});

test.each([
  ["export default () => {}", /must be a mapping/],
  ["list: END", /begin the file with "version: 1"/],
  [
    "version: 1\nmachines: { m: { states: { a: { rows: [{ when: , to: a }] } } } }",
    /:2:.*"when" has no value/,
  ],
  ["version: 1\nports: { motor: Y0 }\nlist: LD MOTOR", /did you mean "motor"/],
  ["version: 2\nlist: END", /upgrade Fieldloom/],
  [`version: 1\nlist: END\n${"#".repeat(300_000)}`, /at most 256 KiB/],
])("wrong program %# is refused", (text, pattern) => {
  expect(() => ProgramDefinition.parse(text)).toThrow(pattern);
});

test("the demo makes, presses and packs parts, and presses none twice across faults and a pause", async () => {
  const { plant, at } = await started(`${ROOT}/examples/demo/plant.yaml`);
  let strokes = 0;
  plant.tag("press/Y0").subscribe(({ value, quality }) => {
    strokes += Number(value && quality === "good");
  });
  for (const network of ["loop", "link"]) {
    await plant.advance(1600);
    const repair = plant.inject({ kind: "cut", network });
    await plant.advance(700);
    repair();
  }
  await plant.tag("pause").write(true);
  await plant.advance(500);
  expect(at("motor")).toBe("0");
  await plant.tag("pause").write(false);
  for (let ms = 0; ms < 20_000 && at("parts") !== "6"; ms += 100) await plant.advance(100);
  expect([at("parts", "rejects", "cartons", "jam"), strokes]).toEqual(["6, 1, 1, 0", 4]);
});
