import { expect, test } from "vitest";
import { scratch } from "../../../test/support/system.js";
import { simulatePlant } from "../src/index.js";
import { SMALL, simulate, TWO_LOOPS } from "./plants.js";

test("a scan runs at its period, and what it writes takes the quality of its basis", async () => {
  const plc = ({ read, write }) => {
    const sensor = read("X10");
    write("D0", read("D0").value + 1);
    write("M0", !sensor.value, sensor);
  };
  const { plant, at } = await simulate(SMALL.replace("A3A", "A3A, scanTime: 5ms"), { programs: { plc } });
  await plant.advance(50);
  expect([at("plc/D0"), at("plc/M0")]).toEqual(["11 good", "true good"]);
  plant.inject({ kind: "cut", network: "loop" });
  await plant.advance(50);
  expect([at("plc/D0"), at("plc/M0")]).toEqual(["21 good", "true bad"]);
});

test.each([
  ["throws", () => JSON.parse("{"), /JSON/],
  ["writes an input", ({ write }) => write("X10", true), /cannot be written/],
  ["rejects", () => Promise.reject(new Error("later")), /later/],
])("a program that %s stops, with its outputs off and its results bad", async (_name, slip, reason) => {
  const plc = (context) => {
    context.write("Y0", true);
    context.write("D0", 5);
    return context.elapsedMs >= 20 ? slip(context) : undefined;
  };
  const { plant, at, events } = await simulate(SMALL, { programs: { plc } });
  await plant.advance(15);
  expect(at("valves/Y0")).toBe("true good");
  await plant.advance(30);
  expect([at("valves/Y0"), at("plc/D0")]).toEqual(["false bad", "5 bad"]);
  expect(plant.status().stations[0]).toMatchObject({ state: "error", reason: expect.stringMatching(reason) });
  expect(events.filter(({ code }) => code === "program-failed")).toHaveLength(1);
});

test("a scan can use FROM and TO, and one that it does not wait for fails as an event", async () => {
  const plc = ({ elapsedMs, from, to, write }) => {
    if (elapsedMs > 0) return;
    to("box", 3, [77]);
    from("nobody", 0, 1)
      .then(([word]) => write("D6", word))
      .finally(() => {});
    from("box", 3, 1).then(([word]) => write("D5", word));
  };
  const { plant, at, events } = await simulate(TWO_LOOPS, { programs: { plc } });
  await plant.advance(50);
  expect([at("box/D3"), at("plc/D5")]).toEqual(["77 good", "77 good"]);
  expect(events.filter(({ kind }) => kind === "error").map(({ code }) => code)).toEqual(["unknown-target"]);
});

test("a TypeScript file is the program, and each plant gets its own copy", async () => {
  const path = scratch();
  path(
    "logic.ts",
    'enum Step { One = 1 }\nlet count: number = 0;\nexport default (io: any): void => io.write("D0", (count += Step.One));',
  );
  const file = path("plant.yaml", SMALL.replace("A3A", "A3A, program: logic.ts"));
  for (const plant of [await simulatePlant(file), await simulatePlant(file)]) {
    await plant.advance(20);
    expect(plant.tag("plc/D0").read().value).toBe(3);
  }
  for (const wrong of ["export const scan = 1;", "export default ("]) {
    path("logic.ts", wrong);
    await expect(simulatePlant(file)).rejects.toMatchObject({ code: "bad-program" });
  }
});

test("in STOP a program's outputs are off and its results stale, until RUN", async () => {
  const plc = ({ write }) => [write("Y0", true), write("D0", 5)];
  const { plant, at } = await simulate(SMALL, { programs: { plc } });
  const after = async (running) => {
    plant.setRunning("plc", running);
    await plant.advance(30);
    return [plant.status().stations[0].state, at("valves/Y0"), at("plc/D0")];
  };
  expect(await after(true)).toEqual(["running", "true good", "5 good"]);
  expect(await after(false)).toEqual(["stopped", "false good", "5 stale"]);
  expect(await after(true)).toEqual(["running", "true good", "5 good"]);
});

test("a failed program moves nothing more: not through a wire, and not with a TO that was to follow", async () => {
  const plc = ({ elapsedMs, from, to, write }) => {
    write("D0", 1);
    if (elapsedMs === 0) from("box", 0, 60).then(() => to("box", 0, [777]));
    if (elapsedMs === 20) throw new Error("slip");
  };
  const { plant, at } = await simulate(TWO_LOOPS, { programs: { plc } });
  await plant.advance(15);
  expect(at("out/Y0")).toBe("true good");
  await plant.advance(300);
  expect([at("out/Y0"), at("box/D0")]).toEqual(["false bad", "0 good"]);
});

test.each([
  ["off", "false"],
  ["hold", "true"],
])("an output whose source turns bad goes to its unit's onFault state, %s", async (onFault, value) => {
  const text = TWO_LOOPS.replace("idle, outputs: 8", `idle, outputs: 8, onFault: ${onFault}`);
  const { plant, at } = await simulate(text.replace("wires:", "wires:\n  - { from: plc/X0, to: plc/Y218 }"));
  plant.set("spare/X0", true);
  plant.set("plc/Y219", true);
  await plant.advance(100);
  plant.inject({ kind: "cut", network: "one" });
  await plant.advance(100);
  expect([at("idle/Y0"), at("idle/Y1")]).toEqual([`${value} bad`, "true good"]);
});
