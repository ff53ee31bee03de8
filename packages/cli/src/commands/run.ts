import { once } from "node:events";
import { basename } from "node:path";
import { type Gateway, GatewayDefinition } from "@fieldloom/gateway";
import type { Plant } from "@fieldloom/plant";
import { type CaptureFlags, Recording } from "../recording.js";
import { stopController } from "../signals.js";
import { type LogFormat, logEvents, logRun, logTrace, logWrite, streamLogger } from "../view/log.js";
import { sampleText } from "../view/text.js";
import { fileLogger } from "../view/write-log.js";

export interface RunFlags extends CaptureFlags {
  readonly host?: string[];
  readonly line?: Record<string, string>;
  readonly serve?: Record<string, string>;
  readonly watch?: boolean;
  readonly trace?: boolean;
  readonly logFormat?: LogFormat;
  readonly writeLog?: string;
}

const MOST_WAITING = 1 << 20;
/** After a stop, the readers of stdout and stderr have this long to take what is left. */
const LINGER_MS = 2000;

function readyLine({ plant, urls }: Gateway): string {
  const { stations, networks } = plant.status();
  const hosted = stations.filter(({ state }) => state !== "elsewhere").length;
  const lines = networks.map(({ name, line }) =>
    line ? `${name} on ${line.url} (${line.state})` : `${name} simulated`,
  );
  return `fieldloom ready: ${[`${hosted} of ${stations.length} stations`, ...lines, ...Object.values(urls).map((url) => `serving ${url}`)].join(", ")}`;
}

/** While the reader is far behind, only each tag's latest line waits for it. */
function watchTags(plant: Plant): void {
  const { stdout } = process;
  const waiting = new Map<string, string>();
  stdout.on("drain", () => {
    if (waiting.size > 0) stdout.write([...waiting.values()].join(""));
    waiting.clear();
  });
  for (const tag of plant.tags) {
    tag.follow().subscribe((sample) => {
      const line = `${new Date(sample.timeMs).toISOString()} ${tag.name} ${sampleText(sample)}\n`;
      if (waiting.size > 0 || stdout.writableLength > MOST_WAITING) waiting.set(tag.name, line);
      else stdout.write(line);
    });
  }
}

export async function run(file: string, flags: RunFlags, onReady: () => void): Promise<void> {
  const stop = stopController();
  const definition = await GatewayDefinition.load(file);
  const isLive = process.stdout.isTTY && process.env.TERM !== "dumb" && !flags.watch && !flags.trace;
  const log = streamLogger(process.stderr, flags.logFormat ?? (process.stderr.isTTY ? "text" : "json"));
  const writeLog = flags.writeLog === undefined ? undefined : fileLogger(flags.writeLog);
  const recording = new Recording(definition.plant, flags, (message) =>
    logRun(log, "capture-failed", message, "error"),
  );
  const gateway = await definition.run({
    host: flags.host,
    lines: flags.line,
    serve: flags.serve,
    trace: recording.tracer(flags.trace ? (event) => logTrace(log, event) : undefined),
    onWrite: (record) => {
      logWrite(log, record);
      if (writeLog) logWrite(writeLog, record);
    },
  });
  const { plant } = gateway;
  await recording.begin(plant);
  console.log(readyLine(gateway));
  onReady();
  logRun(log, "started", `started ${file}`);
  for (const note of definition.plant.notes) logRun(log, "note", note);
  // While the live view has the terminal, it shows events and writes itself.
  if (isLive && process.stderr.isTTY) log.level = "silent";
  logEvents(log, gateway);

  // The monitor's address comes first, so that a narrow terminal does not cut it off.
  const { http, ...others } = gateway.urls;
  const places = [...(http ? [`monitor at ${http}`] : []), ...Object.values(others)];
  const closeView = isLive
    ? (await import("../view/live.js")).showLive(
        gateway,
        `fieldloom ready: ${[basename(file), ...places].join(", ")}`,
        stop,
      )
    : undefined;
  if (flags.watch) {
    watchTags(plant);
    // With its reader gone, a watch has nothing left to do.
    process.stdout.on("error", () => stop.abort());
  }

  if (!stop.signal.aborted) await once(stop.signal, "abort");
  closeView?.();
  log.level = "trace";
  const failed = plant.status().stations.some(({ state }) => state === "error");
  await gateway.stop();
  const isRecorded = await recording.end();
  logRun(log, "stopped", `stopped ${file}`);
  const lacksWrites = gateway.health().problems.some(({ kind }) => kind === "record");
  if (failed || !isRecorded || lacksWrites) process.exitCode = 1;
  if (process.stdout.writableLength + process.stderr.writableLength > 0)
    setTimeout(() => process.exit(), LINGER_MS).unref();
}
