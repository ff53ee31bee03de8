import { stripVTControlCharacters } from "node:util";
import { simulatePlant } from "@fieldloom/plant";
import stringWidth from "string-width";
import { expect, test } from "vitest";
import { ROOT } from "../../../test/support/system.js";
import { screenLines } from "../src/view/screen.js";

async function screen(file, fault, columns, height) {
  const plant = await simulatePlant(`${ROOT}/examples/${file}`);
  plant.inject(fault);
  await plant.advance(200);
  const events = [{ timeMs: 0, network: "loop", message: "故障\x1b[2J\nの発生".repeat(20) }];
  const content = { title: "ready", status: plant.status(), tags: plant.tags, events, footer: "q quit" };
  return screenLines(content, columns, height).map(stripVTControlCharacters);
}

test("on 100 by 40 the demo shows its cycle time, the break, and every station and tag", async () => {
  const text = (
    await screen("demo/plant.yaml", { kind: "cut", network: "loop", after: "scale" }, 99, 40)
  ).join("\n");
  expect(text).toMatch(
    /CYCLE MS.*broken between scale and echo.*scale .* RUN lit.*echo .* RUN dark.*echo-back .* bad.*q quit/s,
  );
  expect(text).not.toContain("more");
});

test.each([
  [79, 24],
  [39, 12],
  [200, 60],
])("64 stations fit %i by %i, with the faulty one in view", async (columns, height) => {
  const lines = await screen("full-size/mini-s3.yaml", { kind: "bypass", station: "in32" }, columns, height);
  expect(lines.length).toBeLessThanOrEqual(height);
  expect(Math.max(...lines.map((line) => stringWidth(line)))).toBeLessThanOrEqual(columns);
  expect(lines).toContainEqual(expect.stringMatching(/^in32 .* faulty/));
});
