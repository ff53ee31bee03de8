import { FieldloomError, parseDurationUs } from "@fieldloom/core/internal";
import { loadScenario, PlantDefinition, playScenario, simulatePlant } from "@fieldloom/plant/internal";
import { type CaptureFlags, Recording } from "../recording.js";
import { stopController } from "../signals.js";
import { printTrace } from "../view/entries.js";
import { progressBar } from "../view/progress.js";
import { type Report, reportLines } from "../view/report.js";

export interface SimulateFlags extends CaptureFlags {
  readonly for?: string;
  readonly seed: number;
  readonly scenario?: string;
  readonly json?: boolean;
  readonly trace?: boolean;
}

const DEFAULT_MS = 10_000;

export async function simulate(file: string, flags: SimulateFlags): Promise<void> {
  const askedMs = flags.for === undefined ? undefined : parseDurationUs(flags.for) / 1000;
  const definition = await PlantDefinition.load(file);
  const scenario = flags.scenario === undefined ? undefined : await loadScenario(flags.scenario, definition);
  const forMs = askedMs ?? scenario?.endMs ?? DEFAULT_MS;
  if (scenario && forMs < scenario.endMs) {
    const message = `the scenario lasts ${scenario.endMs}ms, so --for ${flags.for} would skip steps; give it longer or leave it out`;
    throw new FieldloomError("bad-duration", message, { layer: "cli" });
  }

  const { signal } = stopController();
  const recording = new Recording(definition, flags);
  const plant = await simulatePlant(definition, {
    seed: flags.seed,
    trace: recording.tracer(flags.trace ? printTrace : undefined),
  });
  await recording.begin(plant);
  const bar = process.stderr.isTTY && !flags.trace ? progressBar(forMs) : undefined;
  const progress = (elapsedMs: number): boolean => {
    bar?.update(elapsedMs);
    return !signal.aborted;
  };
  const expectations = await playScenario(plant, scenario, { forMs, progress });
  bar?.clear();

  const { elapsedMs, networks, stations } = plant.status();
  const interrupted = signal.aborted;
  const report: Report = {
    version: 1,
    passed:
      !interrupted &&
      expectations.every(({ passed }) => passed) &&
      !stations.some(({ state }) => state === "error"),
    interrupted,
    seed: flags.seed,
    simulatedMs: elapsedMs,
    networks,
    stations,
    tags: plant.tags.map((tag) => ({ name: tag.name, address: tag.address, ...tag.read() })),
    expectations,
  };
  await plant.stop();
  const isRecorded = await recording.end(elapsedMs * 1000);
  console.log(flags.json ? JSON.stringify(report) : reportLines(report).join("\n"));
  if (!report.passed || !isRecorded) process.exitCode = 1;
}
