import { once } from "node:events";
import { basename } from "node:path";
import { type Plant, runPlant } from "@fieldloom/plant";
import { stopController } from "../signals.js";
import { logEvents, logTrace } from "../view/log.js";
import { sampleText } from "../view/text.js";

export interface RunFlags {
  readonly host?: string[];
  readonly line?: Record<string, string>;
  readonly watch?: boolean;
  readonly trace?: boolean;
}

function readyLine(plant: Plant): string {
  const { stations, networks } = plant.status();
  const hosted = stations.filter(({ state }) => state !== "elsewhere").length;
  const lines = networks.map(({ name, line }) =>
    line ? `${name} on ${line.url} (${line.state})` : `${name} simulated`,
  );
  return `fieldloom ready: ${[`${hosted} of ${stations.length} stations`, ...lines].join(", ")}`;
}

function watchTags(plant: Plant): void {
  for (const tag of plant.tags) {
    tag.subscribe((sample) =>
      console.log(`${new Date(sample.timeMs).toISOString()} ${tag.name} ${sampleText(sample)}`),
    );
  }
}

export async function run(file: string, flags: RunFlags): Promise<void> {
  const stop = stopController();
  const plant = await runPlant(file, {
    host: flags.host,
    lines: flags.line,
    trace: flags.trace ? logTrace : undefined,
  });
  console.log(readyLine(plant));

  const isLive = process.stdout.isTTY && process.env.TERM !== "dumb" && !flags.watch && !flags.trace;
  const closeView = isLive
    ? (await import("../view/live.js")).showLive(plant, `fieldloom ready: ${basename(file)}`, stop)
    : undefined;
  if (!isLive || !process.stderr.isTTY) logEvents(plant);
  if (flags.watch) {
    watchTags(plant);
    // With its reader gone, a watch has nothing left to do.
    process.stdout.on("error", () => stop.abort());
  }

  if (!stop.signal.aborted) await once(stop.signal, "abort");
  closeView?.();
  const failed = plant.status().stations.some(({ state }) => state === "error");
  await plant.stop();
  if (failed) process.exitCode = 1;
}
