import { PlantDefinition, simulatePlant } from "@fieldloom/plant";
import { expect, onTestFinished, test } from "vitest";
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
