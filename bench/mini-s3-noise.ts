// Counts the damage that MINI-S3's checks cannot see. It runs in virtual time, so a seed gives the same figures anywhere.
import { MiniS3Master, MiniS3Unit, SYMBOL_RATE, WordBuffer } from "fieldloom/mini-s3";
import { type LineFault, SimulatedBus } from "fieldloom/sim";

const FRAMES = 1_000_000;
const OUTPUTS = 0x5a;
const INPUTS = 0xc3;
const WORDS = [0x1234, 0x5678, 0x9abc, 0xdef0];

/** An input unit, an output unit and a terminal that is read without a pause, with the fault on one hop. */
async function measure(fault: LineFault): Promise<Record<string, number>> {
  const counts = { frames: 0, "wrong outputs": 0, "wrong inputs": 0, "FROMs done": 0, "wrong FROMs": 0 };
  const device = new WordBuffer();
  device.words.set(WORDS);
  const output: MiniS3Unit = new MiniS3Unit({
    station: 2,
    outputs: 8,
    onUpdate: () => {
      const { value, quality } = output.outputs;
      if (quality === "good" && value !== OUTPUTS) counts["wrong outputs"]++;
    },
  });
  const input = new MiniS3Unit({ station: 1, inputs: 8 });
  const master: MiniS3Master = new MiniS3Master({
    units: [
      { station: 1, inputs: 8 },
      { station: 2, outputs: 8 },
      { station: 3, terminal: "buffer" },
    ],
    onUpdate: () => {
      counts.frames++;
      const { value, quality } = master.inputs(1);
      if (quality === "good" && value !== INPUTS) counts["wrong inputs"]++;
    },
  });
  master.setOutputs(2, OUTPUTS);
  input.setInputs(INPUTS);

  const bus = new SimulatedBus({ seed: 1 });
  const parts = { master, input, output, terminal: new MiniS3Unit({ station: 3, device }) };
  const members = Object.entries(parts).map(([station, { endpoint }]) => ({ station, endpoint }));
  bus.addNetwork({ name: "loop", symbolRate: SYMBOL_RATE, members });
  bus.inject(fault);

  let reading = false;
  const read = async (): Promise<void> => {
    reading = true;
    const words = await master.from(3, 0, WORDS.length).catch(() => undefined);
    if (words) counts["FROMs done"]++;
    if (words?.some((word, index) => word !== WORDS[index])) counts["wrong FROMs"]++;
    reading = false;
  };
  while (counts.frames < FRAMES) {
    if (!reading) void read();
    bus.clock.advanceTo(bus.clock.nowUs + 500);
    await undefined;
  }
  return counts;
}

// After the input unit, one hop damages its answer, the output unit's data and the terminal's request.
const hop = { network: "loop", after: "input" };
const results: Record<string, Record<string, number>> = {};
for (const rate of [1e-4, 1e-3, 1e-2, 2e-2, 5e-2]) {
  results[`noise ${rate}`] = await measure({ ...hop, kind: "noise", rate });
}
for (const symbols of [3, 4, 8, 16, 32]) {
  results[`burst of ${symbols}`] = await measure({ ...hop, kind: "burst", rate: 0.1, symbols });
}
console.table(results);
