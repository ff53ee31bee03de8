import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Lists the terminals that have hardware behind them, from Linux's own records. */
export function listFromSysfs(classFolder = "/sys/class/tty"): { path: string }[] {
  if (!existsSync(classFolder)) return [];
  const isPresent = (name: string): boolean => {
    const type = join(classFolder, name, "type");
    // The 8250 driver registers ports that do not exist, with type 0.
    const isPlaceholder = existsSync(type) && readFileSync(type, "utf8").trim() === "0";
    return existsSync(join(classFolder, name, "device")) && !isPlaceholder;
  };
  return readdirSync(classFolder)
    .filter(isPresent)
    .map((name) => ({ path: `/dev/${name}` }));
}
