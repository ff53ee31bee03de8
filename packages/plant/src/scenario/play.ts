import { messageOf, type Sample, type Value } from "@fieldloom/core/internal";
import type { SimulatedPlant } from "../run/api.js";
import type { Tag } from "../run/tag.js";
import type { Expectation, Scenario, Step } from "./load.js";

export interface ExpectationResult {
  /** In the scenario file. */
  readonly line: number;
  readonly tag: string;
  readonly passed: boolean;
  /** When it was decided. */
  readonly atMs: number;
  readonly expected: string;
  readonly actual: string;
}

export interface PlayOptions {
  /** How long to run; at least the scenario's `endMs`. */
  readonly forMs: number;
  /** Called now and then with the time so far. Return false to end the run there. */
  readonly progress?: (elapsedMs: number) => boolean;
}

const PROGRESS_US = 100_000;

function holds({ value, quality }: Expectation, tag: Tag, sample: Sample<Value>): boolean {
  if (quality === "not-good" ? sample.quality === "good" : sample.quality !== quality) return false;
  if (value === undefined || typeof value === "string") return value === undefined || value === sample.value;
  const stored = tag.type === "f32" ? (item: unknown) => Math.fround(Number(item)) : Number;
  const actual = [sample.value].flat();
  return [value].flat().every((item, index) => stored(item) === Number(actual[index]));
}

/** Watches one expectation from now on. Returns a function that ends the watch and gives the verdict. */
function watch(plant: SimulatedPlant, expectation: Expectation, step: Step): () => ExpectationResult {
  const tag = plant.tag(expectation.tag);
  // With `within`, the first sample that meets it decides. Otherwise the first that does not.
  const deciding = step.withinUs !== undefined;
  let decided: { sample: Sample<Value>; atMs: number } | undefined;
  const look = (sample: Sample<Value>): void => {
    if (!decided && holds(expectation, tag, sample) === deciding)
      decided = { sample, atMs: plant.status().elapsedMs };
  };
  const subscription = tag.subscribe(look);
  return () => {
    subscription.unsubscribe();
    look(tag.read());
    const { sample, atMs } = decided ?? { sample: tag.read(), atMs: plant.status().elapsedMs };
    const { line, value, quality } = expectation;
    return {
      line,
      tag: expectation.tag,
      passed: (decided !== undefined) === deciding,
      atMs: Math.round(atMs * 1000) / 1000,
      expected: value === undefined ? quality : `${JSON.stringify(value)}, ${quality}`,
      actual: `${JSON.stringify(sample.value)}, ${sample.quality}${sample.reason ? ` (${sample.reason})` : ""}`,
    };
  };
}

/** Runs a fresh plant through a scenario. A `set` that is refused, as on a dead station, counts as a failed expectation. */
export async function playScenario(
  plant: SimulatedPlant,
  scenario: Scenario | undefined,
  { forMs, progress }: PlayOptions,
): Promise<ExpectationResult[]> {
  const results: ExpectationResult[] = [];
  const actions = (scenario?.steps ?? []).flatMap((step) => {
    const spanUs = step.withinUs ?? step.forUs ?? 0;
    let verdicts: (() => ExpectationResult)[] = [];
    let repair: (() => void) | undefined;
    const begin = (): void => {
      if (step.repair) plant.heal();
      for (const { tag, value } of step.set) {
        try {
          plant.set(tag, value);
        } catch (error) {
          results.push({
            line: step.line,
            tag,
            passed: false,
            atMs: step.atUs / 1000,
            expected: "to be set",
            actual: messageOf(error),
          });
        }
      }
      repair = step.fault && plant.inject(step.fault);
      verdicts = step.expect.map((expectation) => watch(plant, expectation, step));
      if (spanUs === 0) end();
    };
    const end = (): void => {
      results.push(...verdicts.map((verdict) => verdict()));
      if (step.forUs !== undefined) repair?.();
    };
    // What ends at a time comes before what begins at it.
    const ending = spanUs > 0 ? [{ atUs: step.atUs + spanUs, rank: 0, run: end }] : [];
    return [{ atUs: step.atUs, rank: 1, run: begin }, ...ending];
  });
  actions.sort((a, b) => a.atUs - b.atUs || a.rank - b.rank);

  let nowUs = 0;
  for (const { atUs, run } of [...actions, { atUs: Math.round(forMs * 1000), run: () => {} }]) {
    while (nowUs < atUs) {
      const stepUs = Math.min(atUs - nowUs, PROGRESS_US);
      await plant.advance(stepUs / 1000);
      nowUs += stepUs;
      if (progress?.(nowUs / 1000) === false) return results;
    }
    run();
  }
  return results.sort((a, b) => a.line - b.line);
}
