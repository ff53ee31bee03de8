import { PlantDefinition, simulatePlant } from "@fieldloom/plant";
import { expect, onTestFinished, test } from "vitest";
import { isInconclusive, refusalOf } from "../../computer-link/src/errors.js";
import { answersTo } from "../src/refusals.js";

const PLANT = `
version: 1
networks:
  c24: { protocol: computer-link, line: sim, plcs: [{ name: plc, cpu: A3A }] }
tags: { one: plc/D0 }
writable: [plc/D1]`;

test("a write that finds a PLC's queue full is answered as busy, and not as of unknown outcome", async () => {
  const plant = await simulatePlant(PlantDefinition.parse(PLANT));
  onTestFinished(() => plant.stop());
  await plant.advance(500);
  const tag = plant.tag("plc/D1");
  const answers = Array.from({ length: 1025 }, (_, value) => tag.write(value).catch(answersTo));
  expect(await answers.at(-1)).toEqual({
    mms: "temporarily-unavailable",
    modbus: "server-device-busy",
    opcua: "BadResourceUnavailable",
  });
});

test("at a stop, the write that is on the line is of unknown outcome, and the one behind it was not made", async () => {
  const plant = await simulatePlant(PlantDefinition.parse(PLANT));
  await plant.advance(500);
  const outcomes = [];
  plant.writes.subscribe(({ code }) => outcomes.push(code));
  const answers = Array.from({ length: 50 }, (_, value) => plant.tag("plc/D1").write(value).catch(answersTo));
  await plant.advance(100);
  await plant.stop();
  expect((await answers.at(-1)).modbus).toBe("gateway-path-unavailable");
  await Promise.all(answers);
  expect(outcomes).toContain("outcome-unknown");
  expect(await answers[outcomes.indexOf("outcome-unknown")]).toBeUndefined();
});

test.each(["1c", "1e"])(
  "every error code with which a %s module turns a write down has its answers",
  (frame) => {
    const refusals = Array.from({ length: 256 }, (_, code) => refusalOf(frame, code));
    const ofWrites = refusals.filter((error) => !isInconclusive(error) && error.code !== "run-refused");
    expect(ofWrites.filter((error) => answersTo(error) === undefined)).toEqual([]);
  },
);
