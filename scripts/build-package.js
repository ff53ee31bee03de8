// Builds the package in the working directory. Arguments name folders to copy into dist/.
import { spawnSync } from "node:child_process";
import { cpSync, rmSync } from "node:fs";
import { basename } from "node:path";

rmSync("dist", { recursive: true, force: true });
cpSync("../../LICENSE", "LICENSE");
for (const folder of process.argv.slice(2)) {
  cpSync(folder, `dist/${basename(folder)}`, { recursive: true });
}
process.exit(spawnSync("tsc -p .", { shell: true, stdio: "inherit" }).status ?? 1);
