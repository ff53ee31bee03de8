import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fieldloom, freePort, launch, ROOT, scratch } from "./support/system.js";

const blocks = (page, language) =>
  [...readFileSync(`${ROOT}/docs/${page}.md`, "utf8").matchAll(/```(\w+)\n(.*?)```/gs)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);

test("the reference's plant file and scenario work as printed", async () => {
  const path = scratch();
  const plant = path("plant.yaml", blocks("plant-file", "yaml")[0]);
  const scenario = path("scenario.yaml", blocks("command-line", "yaml")[0]);
  expect(await fieldloom("check", path("link.yaml", blocks("melsecnet", "yaml")[0]))).toMatchObject({
    code: 0,
  });
  expect(await fieldloom("check", plant)).toMatchObject({ code: 0 });
  expect(await fieldloom("simulate", "examples/demo/plant.yaml", "--scenario", scenario)).toMatchObject({
    code: 0,
  });
});

test.each(
  ["library", "melsecnet"]
    .flatMap((page) => blocks(page, "ts"))
    .filter((code) => code.includes("console.log")),
)("library example %# prints what its comments say, and ends by itself", async (code) => {
  const script = code.replaceAll("4001", await freePort());
  const example = launch(process.execPath, ["--input-type=module", "--eval", script]);
  const promised = [...code.matchAll(/console\.log.*\/\/ (.*)/g)].map((match) => `${match[1]}\n`).join("");
  expect([await example.exited, example.stdout, example.stderr]).toEqual([0, promised, ""]);
});
