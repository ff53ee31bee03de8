// How much faster than real time the full-size FA-3S example simulates, by the clock and in processor time.
import { simulatePlant } from "fieldloom";

const SIMULATED_MS = 600_000;

const plant = await simulatePlant("examples/full-size/fa3s.yaml");
const [startMs, startCpu] = [performance.now(), process.cpuUsage()];
await plant.advance(SIMULATED_MS);
const elapsedMs = performance.now() - startMs;
const { user, system } = process.cpuUsage(startCpu);
const [{ cycles, cycleMs, errors }] = plant.status().networks;
await plant.stop();

console.log({ cycles, cycleMs, errors });
console.log(`${Math.round(SIMULATED_MS / elapsedMs)} times real time by the clock`);
console.log(`${Math.round((SIMULATED_MS * 1000) / (user + system))} times real time in processor time`);
