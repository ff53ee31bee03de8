// Installs Fieldloom elsewhere as a user would, from a tarball and from git, and uses it there.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { checkOptional } from "./check-optional.js";
import { readManifest } from "./workspaces.js";

const scratch = mkdtempSync(join(tmpdir(), "fieldloom-install-"));

const run = async (cwd: string, command: string, ...args: string[]): Promise<string> =>
  (await promisify(execFile)(command, args, { cwd, timeout: 480_000 })).stdout;

async function pack(name: string, ...args: string[]): Promise<string[]> {
  const folder = join(scratch, `packed-${name}`);
  mkdirSync(folder);
  await run(".", "npm", "pack", "--silent", "--pack-destination", folder, ...args);
  return readdirSync(folder).map((file) => join(folder, file));
}

async function install(name: string, ...specs: string[]): Promise<string> {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  await run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...specs);
  return folder;
}

/** Compiles with library checks on, so that a broken declaration file fails too. */
async function compileAndRun(folder: string, code: string): Promise<string> {
  writeFileSync(join(folder, "app.ts"), code);
  const flags = ["--strict", "--module", "nodenext", "--target", "es2022"];
  await run(folder, resolve("node_modules/.bin/tsc"), "app.ts", ...flags);
  return (await run(folder, process.execPath, "app.js")).trim();
}

async function runDemo(folder: string): Promise<void> {
  const demo = spawn(
    join(folder, "node_modules/.bin/fieldloom"),
    [
      "demo",
      "--watch",
      "--serve",
      "mms=127.0.0.1:0",
      "--serve",
      "http=127.0.0.1:0",
      "--serve",
      "modbus=127.0.0.1:0",
    ],
    {
      cwd: folder,
      stdio: ["ignore", "pipe", "inherit"],
      timeout: 60_000,
    },
  );
  let output = "";
  demo.stdout.on("data", (text) => {
    output += text;
    if (/parts [1-9]\d* good/.test(output) && !demo.killed) demo.kill();
  });
  assert.deepEqual(await once(demo, "close"), [0, null]);
  assert.match(output, /ready.*serving mms:.*parts [1-9]\d* good/s);
  await run(folder, join(folder, "node_modules/.bin/fieldloom"), "ports");
  await run(folder, join(folder, "node_modules/.bin/fieldloom"), "conformance", "fa3s");
}

const ENTRY_POINTS = Object.keys(readManifest(".").exports).filter(
  (path) => /^[./\w-]+$/.test(path) && !path.endsWith(".json"),
);

const APP = `
${ENTRY_POINTS.map((path) => `import "fieldloom${path.slice(1)}";`).join("\n")}
import { FieldloomError, PlantDefinition, simulatePlant } from "fieldloom";
import { MiniS3Master } from "fieldloom/mini-s3";
const plant = await simulatePlant(PlantDefinition.parse("{ version: 1, stations: { a: { cpu: A2C } } }"));
plant.set("a/D0", 7);
const value: number = plant.tag<number>("a/D0").read().value;
try {
  // @ts-expect-error The types must be real ones.
  new MiniS3Master({ units: [{ station: "one" }] });
} catch (error) {
  console.log(value, error instanceof FieldloomError && error.code);
}`;

const PROTOCOL_APP = `
import { MiniS3Master } from "@fieldloom/mini-s3";
console.log(new MiniS3Master({ units: [{ station: 1, inputs: 8 }] }).status(1).state);`;

async function checkWhole(name: string, ...specs: string[]): Promise<string> {
  const folder = await install(name, ...specs);
  await runDemo(folder);
  assert.equal(await compileAndRun(folder, APP), "7 bad-option");
  console.log(`Installed from ${name}: the demo runs, and the library imports with types.`);
  return folder;
}

async function checkPacked(): Promise<void> {
  checkOptional(await checkWhole("tarball", ...(await pack("root"))));
  const tarballs = await pack("workspaces", "--workspaces");
  const alone = await install(
    "protocol",
    ...tarballs.filter((file) => /fieldloom-(core|mini-s3)-[^/]*$/.test(file)),
  );
  assert.equal(await compileAndRun(alone, PROTOCOL_APP), "starting");
  assert.ok(existsSync(join(alone, "node_modules/@fieldloom/mini-s3/LICENSE")));
  await runDemo(await install("packages", ...tarballs));
  console.log("Packed one by one, the packages install and run.");
}

// An install from git builds everything afresh, and takes as long as the rest together.
const outcomes = await Promise.allSettled([checkWhole("git", `git+${pathToFileURL(".")}`), checkPacked()]);
rmSync(scratch, { recursive: true, force: true });
for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
