import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fieldloom, ptyPair, ROOT, scratch, startFieldloom, until } from "./support/system.js";
import { needs } from "./support/tools.js";

const page = readFileSync(`${ROOT}/docs/conformance.md`, "utf8");
const block = (language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "s").exec(page)[1];

test("the manual's device file passes on our own stack, and every report is written", async () => {
  const path = scratch();
  const files = [
    "--device",
    path("rack.yaml", block("yaml")),
    "--junit",
    path("r.xml"),
    "--html",
    path("r.html"),
  ];
  const { code, stdout, stderr } = await fieldloom("conformance", "fa3s", "--json", ...files);
  const report = JSON.parse(stdout);
  expect([code, stderr, report.passed, report.device]).toEqual([
    0,
    "",
    true,
    "Fieldloom's own stack (with the settings of Rack I/O, firmware 0.3)",
  ]);
  expect(readFileSync(path("r.xml"), "utf8").match(/<testcase /g)).toHaveLength(report.cases.length);
  expect(readFileSync(path("r.html"), "utf8").match(/<details id/g)).toHaveLength(report.cases.length);
});

test("a report that would overwrite the device file is refused before the run", async () => {
  const file = scratch()("rack.yaml", block("yaml"));
  const { code, stdout, stderr } = await fieldloom("conformance", "fa3s", "--device", file, "--html", file);
  expect([code, stdout, readFileSync(file, "utf8")]).toEqual([2, "", block("yaml")]);
  expect(stderr).toMatch(/cannot write .*another flag names it too/);
});

test("a sender in another process is judged over a serial port", async (context) => {
  needs("socat", context);
  const [{ a, b }, path] = [await ptyPair(), scratch()];
  const network = "{ protocol: bx5, points: 8, sender: panel, receiver: machine }";
  const plant = path("plant.yaml", `version: 1\nnetworks: { pair: ${network} }\n`);
  const device = startFieldloom("run", plant, "--host", "panel", "--line", `pair=serial:${b}`);
  await until(() => device.stdout.includes("ready"));
  const judge = (...flags) =>
    fieldloom(
      "conformance",
      "bx5",
      "--role",
      "sender",
      "--line",
      `serial:${a}`,
      "--case",
      "/cycles,any-answer",
      ...flags,
    );

  const right = await judge("--device", path("d.yaml", "version: 1\npoints: 8\n"));
  expect(right.stdout).toMatch(
    /^pass +bx5\/sender\/cycles\nn\/a +\S+ +it .* needs --allow-writes\n.*PASS: 1 passed/s,
  );
  const wrong = await judge();
  expect(wrong.stdout).toMatch(/^FAIL.*expected +00 00( 7C){16} 7F\n +received +00 00( 7C){8} 7F\n/s);
  expect([right.code, wrong.code]).toEqual([0, 1]);
});
