// What must hold for every suite that is plugged in.
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { checkSettings, deviceSchema } from "../src/device-file.js";
import { runConformance } from "../src/index.js";
import { vectorFileSchema } from "../src/script/format.js";
import { scriptOf, vectorFiles } from "../src/script/load.js";
import { SUITES } from "../src/suites/index.js";
import { dummy, failures, idsWith, judge } from "./rig.js";

const roles = [];
for (const [protocol, load] of Object.entries(SUITES))
  for (const [role, definition] of Object.entries(await load())) roles.push([protocol, role, definition]);

test("test-vectors/schema.json is up to date (npm test -- --update writes it)", async () => {
  const json = `${JSON.stringify(z.toJSONSchema(vectorFileSchema, { target: "draft-7" }), null, 2)}\n`;
  await expect(json).toMatchFileSnapshot("../../../test-vectors/schema.json");
});

test("schemas/device.schema.json is up to date (npm test -- --update writes it)", async () => {
  const schema = z.union(roles.map((entry) => deviceSchema(...entry)));
  const json = `${JSON.stringify(z.toJSONSchema(schema, { target: "draft-7", io: "input" }), null, 2)}\n`;
  await expect(json).toMatchFileSnapshot("../../../schemas/device.schema.json");
});

test.each(Object.keys(SUITES))("%s: each id is unique, and names its protocol and role", (protocol) => {
  const ids = vectorFiles(protocol).flatMap(({ role, cases = [], frames = [], ...file }) => {
    expect(file.protocol).toBe(protocol);
    for (const { id } of cases) expect(id).toMatch(`${protocol}/${role}/`);
    for (const { id } of frames) expect(id).toMatch(`${protocol}/frame/`);
    return [...cases, ...frames].map(({ id }) => id);
  });
  expect(ids).toEqual([...new Set(ids)]);
});

describe.each(roles)("%s %s", (protocol, role, definition) => {
  const { cases } = scriptOf(vectorFiles(protocol), role);

  test("our own stack passes", async () => {
    const report = await runConformance({ protocol, role });
    expect(failures(report)).toEqual([]);
    expect(report.passed).toBe(true);
  });

  // Where there is no line signal and no fixture, that is the run above.
  const hasSignal = definition.line(checkSettings(definition, {})).symbolRate !== undefined;
  if (hasSignal)
    test("our own stack passes as an outside device would be tested: on characters, with no fixture", async () => {
      expect(failures(await judge(protocol, role, { fixture: undefined }))).toEqual([]);
    });

  // The guard rejects the whole run if a case that declares no write tries one.
  test("without leave to write, the cases that write send nothing, and the others do not write", async () => {
    const report = await judge(protocol, role, { allowWrites: false });
    expect(failures(report)).toEqual([]);
    for (const { id } of cases.filter(({ writes }) => writes))
      expect(report.cases.find((result) => result.id === id)).toMatchObject({
        verdict: "not-applicable",
        transcript: [],
      });
  });

  describe.each([
    ["silent", () => dummy()],
    ["echoing", () => dummy((io, port, bytes) => io.send(port, bytes))],
  ])("a device that is %s", (_, make) => {
    const run = (options) =>
      runConformance({
        protocol,
        role,
        device: definition.own ?? {},
        endpoint: make(),
        medium: "uart",
        ...options,
      });

    test("does not pass, and is given up within a minute", async () => {
      const report = await run({});
      expect(report.passed).toBe(false);
      expect(report.cases.reduce((sum, { durationMs }) => sum + durationMs, 0)).toBeLessThan(60_000);
    });

    test("passes no case, even one that is run alone", async () => {
      for (const { id } of cases) expect(idsWith(await run({ cases: [id] }), "pass")).toEqual([]);
    });
  });
});
