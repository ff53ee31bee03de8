import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { simulate } from "../packages/plant/test/plants.js";
import { ROOT } from "./support/system.js";

const page = readFileSync(`${ROOT}/docs/fa3s.md`, "utf8");
const blocks = (language) =>
  [...page.matchAll(new RegExp(`^\`{3}${language}\n(.*?)\`{3}`, "gms"))].map(([, code]) => code);

test("the page's plant file works as printed", async () => {
  const { plant, at } = await simulate(blocks("yaml")[0]);
  await plant.tag("valve").write(true);
  plant.set("panel/X0", true);
  plant.set("reader/D0..D7:text", "FL-1");
  plant.set("reader/M0", true);
  await plant.advance(100);
  expect(["valves/Y0", "start", "bar-code"].map(at)).toEqual(["true good", "true good", "FL-1 good"]);
});
