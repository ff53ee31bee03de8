// Installs what is missing, then builds what changed. Plain JavaScript: it runs before any install.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const quiet = process.argv.includes("--quiet");

/**
 * Output goes to stderr, so that stdout stays with the command that follows the build.
 * @param {string} command
 * @returns {void}
 */
function run(command) {
  const result = spawnSync(command, {
    shell: true,
    stdio: quiet ? "pipe" : ["ignore", 2, 2],
    env: { ...process.env, TURBO_TELEMETRY_DISABLED: "1" },
  });
  if (result.status === 0) return;
  console.error(`${result.stdout ?? ""}${result.stderr ?? ""}\`${command}\` failed.`);
  process.exit(1);
}

const stamp = "node_modules/.fieldloom-lock-hash";
const lockHash = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");
const installing = process.argv.includes("--prepare") && existsSync("node_modules/turbo");
if (!installing && !(existsSync(stamp) && readFileSync(stamp, "utf8") === lockHash)) {
  console.error("Installing dependencies...");
  run("npm ci --include=dev --ignore-scripts --no-audit --no-fund --no-dry-run");
}
writeFileSync(stamp, lockHash);

run("npx --no-install turbo run build --output-logs=errors-only");
run("npx --no-install tsc -p .");
