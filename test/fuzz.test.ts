import { expect, test } from "vitest";
import { launch, ROOT } from "./support/system.js";

async function node(...args) {
  const child = launch(process.execPath, ["--import", "tsx", ...args]);
  return { code: await child.exited, stdout: child.stdout, stderr: child.stderr };
}

test("a short run of every fuzz target gets inputs through, and finds nothing", async () => {
  const { code, stdout, stderr } = await node(`${ROOT}/fuzz/main.ts`, "--runs", "40");
  expect([code, stderr]).toEqual([0, ""]);
  const rows = stdout
    .trim()
    .split("\n")
    .slice(1)
    .map((row) => row.split(/ +/));
  expect(rows.length).toBeGreaterThan(50);
  expect(rows.filter(([, inputs, , failures]) => inputs !== "40" || failures !== "0")).toEqual([]);
  // In so short a run, a few targets may let nothing through by chance.
  expect(rows.filter(([, , through]) => through === "0%").length).toBeLessThan(rows.length / 4);
}, 240_000);

test("an uncoded error and a hang are each named, with a replay that gives the same input", async () => {
  const { code, stderr } = await node(
    "--input-type=module",
    "--eval",
    `const { fuzz } = await import(${JSON.stringify(new URL("../fuzz/run.ts", import.meta.url))});
    const { parseDurationUs } = await import("@fieldloom/core/internal");
    const target = (trial, more) => ({ open: () => trial, ...more });
    const options = { seed: 7, from: 0, runs: 1, seconds: Infinity, show: false };
    await fuzz("coded", target(() => parseDurationUs("soon")), options);
    let count = 0;
    const third = target((random, given) => given(random.below(1e9)) >= 0 && ++count >= 3 && null.key);
    await fuzz("wrong", third, { ...options, runs: 3 });
    await fuzz("wrong", third, { ...options, from: 2 });
    await fuzz("endless", target(() => { for (;;); }, { session: 10 }), { ...options, from: 12 });`,
  );
  const lines = stderr.trim().split("\n");
  expect(code).not.toBe(0);
  expect(lines[0]).toMatch(/^FAILED wrong, input 2: TypeError/);
  expect(lines[2]).toBe("  npm run fuzz -- wrong --seed 7 --from 2 --runs 1 --show");
  expect(lines.slice(3)).toEqual([
    ...lines.slice(0, 3),
    "FAILED endless, input 12: it hangs",
    "  npm run fuzz -- endless --seed 7 --from 10 --runs 3 --show",
  ]);
}, 240_000);
