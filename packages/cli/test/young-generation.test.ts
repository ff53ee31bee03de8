import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { growthGovernor } from "../src/young-generation.js";

test("the young generation may grow only while collections are frequent", () => {
  const factors = [];
  const collected = growthGovernor((factor) => factors.push(factor));
  let nowMs = 0;
  const collect = (count, everyMs) => {
    for (let n = 0; n < count; n++) {
      nowMs += everyMs;
      collected(nowMs);
    }
  };
  collect(100, 200);
  // A short burst, as from one large request.
  collect(20, 1);
  collect(100, 200);
  expect(factors).toEqual([1]);
  collect(100, 10);
  expect(factors).toEqual([1, 16]);
  collect(10, 200);
  expect(factors).toEqual([1, 16, 1]);
});

test("objects that survive do not enlarge it, unless the user has set its size", () => {
  const script = `
    import { getHeapSpaceStatistics } from "node:v8";
    import { holdYoungGeneration } from "${new URL("../dist/young-generation.js", import.meta.url)}";
    const size = () => getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space").space_size;
    holdYoungGeneration();
    globalThis.kept = Array.from({ length: 1e6 }, (_, n) => ({ n }));
    process.stdout.write(String(size() / 2 ** 20));`;
  const megabytes = (...flags) =>
    Number(execFileSync(process.execPath, [...flags, "--input-type=module", "--eval", script]));
  expect(megabytes()).toBeLessThanOrEqual(4);
  expect(megabytes("--max-semi-space-size=16")).toBeGreaterThanOrEqual(16);
});
