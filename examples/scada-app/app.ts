// A small SCADA application: a trend, alarms, an operator's writes and their record.
//   npx tsx examples/scada-app/app.ts
import { FieldloomError, runPlant, type Sample, type Tag } from "fieldloom";

const HIGH_M = 1.2;

const plant = await runPlant(`${import.meta.dirname}/plant.yaml`);
const level = plant.tag<number>("level");
const target = plant.tag<number>("target");

function until<T extends number | boolean>(
  tag: Tag<T>,
  holds: (sample: Sample<T>) => boolean,
): Promise<void> {
  return new Promise((resolve) => {
    const subscription = tag.subscribe((sample) => {
      if (!holds(sample)) return;
      queueMicrotask(() => subscription.unsubscribe());
      resolve();
    });
  });
}

await until(level, ({ quality }) => quality === "good");

// The trend keeps only changes beyond the deadband.
const trend = level.follow().subscribe(({ value, quality }) => {
  console.log(`trend: ${quality === "good" ? `${value} ${level.units}` : quality}`);
});

// An alarm looks at every sample, and never takes a value that is not good for a normal one.
let alarm = "normal";
const alarms = level.subscribe(({ value, quality }) => {
  const now = quality !== "good" ? "level unknown" : value > HIGH_M ? "level high" : "normal";
  if (now !== alarm) console.log(`alarm: ${now}`);
  alarm = now;
});

plant.writes.subscribe(({ by, target, value, outcome, reason }) => {
  console.log(`record: ${by.user} set ${target} to ${value}: ${outcome}${reason ? `, ${reason}` : ""}`);
});

for (const metres of [2.5, 1.5]) {
  try {
    await target.write(metres, { via: "scada-app", user: "day-shift" });
  } catch (error) {
    if (!(error instanceof FieldloomError && error.code === "bad-value")) throw error;
  }
}
await until(level, ({ value, quality }) => quality === "good" && value >= 1.5);

plant.inject({ kind: "cut", network: "loop", after: "gauge" });
await until(level, ({ quality }) => quality === "bad");

trend.unsubscribe();
alarms.unsubscribe();
await plant.stop();
