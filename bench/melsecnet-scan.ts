// The link scan time beside the manual's formula. It runs in virtual time, so the figures are the same anywhere.
import { PlantDefinition, simulatePlant } from "fieldloom";

/** The manual's K and KL for these numbers of slaves, in ms. */
const MANUAL = { 1: [3.5, 2.0], 8: [3.5, 2.0], 32: [5.0, 2.1], 64: [7.0, 2.3] } as const;
const WORDS = 32;

const range = (station: number): string =>
  [0, WORDS - 1].map((word) => `W${(station * WORDS + word).toString(16)}`).join("..");

async function scanMs(count: number, stationDelays: boolean): Promise<number | undefined> {
  const names = Array.from({ length: count + 1 }, (_, station) => `s${station}`);
  const slaves = names.slice(1).map((local, index) => ({ local, sends: [range(index + 1)] }));
  const file = {
    version: 1,
    stations: Object.fromEntries(names.map((name) => [name, { cpu: "A3A" }])),
    networks: { link: { protocol: "melsecnet", master: "s0", sends: [range(0)], slaves, stationDelays } },
  };
  const plant = await simulatePlant(PlantDefinition.parse(JSON.stringify(file)));
  await plant.advance(3000);
  return plant.status().networks[0].cycleMs?.mean;
}

const rows = [];
for (const [slaves, [K, KL]] of Object.entries(MANUAL)) {
  const count = Number(slaves);
  const formula = K + KL * count + (6.55 * (count + 1) * WORDS * 2) / 1024;
  rows.push({
    slaves: count,
    formula: Number(formula.toFixed(2)),
    simulated: await scanMs(count, true),
    "no delays": await scanMs(count, false),
  });
}
console.table(rows);
