// Counts the damage that each FA-3S sum lets through. It runs in virtual time, so a seed gives the same figures anywhere.
import { Fa3sMaster, Fa3sSlave, type SumName, SYMBOL_RATE } from "fieldloom/fa3s";
import { type LineFault, SimulatedBus } from "fieldloom/sim";

const POLLS = 1_000_000;
const OUTPUTS = 0x5a00_ff33;
const INPUTS = 0xc3ff_0096;

/** One slave in 32-point mode. Counts the refreshes after which a wrong value showed as good, at either end. */
function measure(sum: SumName, fault: LineFault): { good: number; wrong: number } {
  const counts = { good: 0, wrong: 0 };
  const profile = { sum };
  let polls = 0;
  const slave: Fa3sSlave = new Fa3sSlave({
    station: 1,
    profile,
    onUpdate: () => {
      const { value, quality } = slave.outputs;
      if (quality === "good" && value !== OUTPUTS) counts.wrong++;
    },
  });
  const master: Fa3sMaster = new Fa3sMaster({
    slaves: [{ station: 1 }],
    profile,
    onUpdate: () => {
      polls++;
      const { value, quality } = master.inputs(1);
      if (quality === "good") counts[value === INPUTS ? "good" : "wrong"]++;
    },
  });
  master.setOutputs(1, OUTPUTS);
  slave.setInputs(INPUTS);

  const bus = new SimulatedBus({ seed: 1 });
  const members = Object.entries({ master, slave }).map(([station, { endpoint }]) => ({ station, endpoint }));
  bus.addNetwork({ name: "bus", topology: "bus", symbolRate: SYMBOL_RATE, members });
  bus.inject(fault);
  while (polls < POLLS) bus.clock.advanceTo(bus.clock.nextUs);
  return counts;
}

const faults = new Map<string, LineFault>();
for (const rate of [1e-4, 1e-3, 1e-2]) faults.set(`noise ${rate}`, { network: "bus", kind: "noise", rate });
for (const symbols of [8, 16, 32]) {
  faults.set(`burst of ${symbols}`, { network: "bus", kind: "burst", rate: 0.1, symbols });
}
const results: Record<string, Record<string, number>> = {};
for (const [name, fault] of faults) {
  const [weighted, plain] = [measure("weighted", fault), measure("add", fault)];
  results[name] = {
    "good refreshes": weighted.good,
    "wrong, weighted": weighted.wrong,
    "wrong, add": plain.wrong,
  };
}
console.table(results);
