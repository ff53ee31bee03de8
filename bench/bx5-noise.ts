// Counts the damage that BX5's checks cannot see. It runs in virtual time, so a seed gives the same figures anywhere.
import {
  Bx5Receiver,
  Bx5Sender,
  createProfile,
  type ProfileOverrides,
  SYMBOL_RATE,
} from "@fieldloom/bx5/internal";
import { type LineFault, SimulatedBus } from "fieldloom/sim";

const CYCLES = 1_000_000;
const CYCLE_US = 4900;
const WORD = 0x5ac3;

function measure(
  faults: readonly LineFault[],
  profile: ProfileOverrides,
): { accepted: number; wrong: number } {
  const counts = { accepted: 0, wrong: 0 };
  const sender = new Bx5Sender({ points: 16, profile });
  const receiver: Bx5Receiver = new Bx5Receiver({
    points: 16,
    profile,
    onUpdate: () => {
      const { value, quality } = receiver.outputs;
      if (quality !== "good") return;
      counts.accepted++;
      if (value !== WORD) counts.wrong++;
    },
  });
  sender.setInputs(WORD);
  const bus = new SimulatedBus({ seed: 1 });
  const members = Object.entries({ sender, receiver }).map(([station, { endpoint }]) => ({
    station,
    endpoint,
  }));
  bus.addNetwork({ name: "link", symbolRate: SYMBOL_RATE, members });
  for (const fault of faults) bus.inject(fault);
  bus.clock.advanceTo((CYCLES + 0.1) * CYCLE_US);
  return counts;
}

const hop = { network: "link", after: "sender" };
const stretch: LineFault = { ...hop, kind: "stretch", rate: 0.1, symbols: 12 };
const rows: Record<string, LineFault[]> = {
  "noise 0.001": [{ ...hop, kind: "noise", rate: 0.001 }],
  "burst of 12": [{ ...hop, kind: "burst", rate: 0.1, symbols: 12 }],
  "stretch by T": [stretch],
  "two such stretches": [stretch, stretch],
};
const results = Object.entries(rows).map(([fault, faults]) => ({
  fault,
  ...measure(faults, {}),
  "wrong without parity": measure(faults, { oddSync: createProfile({}).sync }).wrong,
}));
console.table(results);
