import { SimulatedBus } from "@fieldloom/sim";
import { Bx5Receiver, Bx5Sender, SYMBOL_RATE } from "../src/index.js";

/** A link on the simulated bus. `driven` lists each value that the outputs have taken, and `qualities` likewise. */
export function link({
  points = 16,
  onFault,
  profile,
  receiverPoints = points,
  seed,
  wantsBytes = false,
} = {}) {
  const trace = [];
  const bus = new SimulatedBus({ seed, tracer: { wantsBytes, next: (event) => trace.push(event) } });
  const [driven, qualities, senderLamps] = [[], [], []];
  const note = (list, item) => list.at(-1) === item || list.push(item);
  const sender = new Bx5Sender({ points, profile, onUpdate: () => note(senderLamps, sender.lamp) });
  const receiver = new Bx5Receiver({
    points: receiverPoints,
    onFault,
    profile,
    onUpdate: () => {
      note(driven, receiver.outputs.value);
      note(qualities, receiver.outputs.quality);
    },
  });
  const members = Object.entries({ sender, receiver }).map(([station, { endpoint }]) => ({
    station,
    endpoint,
  }));
  bus.addNetwork({ name: "link", symbolRate: SYMBOL_RATE, members });
  const cycleUs = 900 + 250 * points;
  const run = (us) => bus.clock.advanceTo(bus.clock.nowUs + us);
  const forget = () => {
    for (const list of [driven, qualities, senderLamps]) list.splice(0, list.length - 1);
    trace.length = 0;
  };
  return {
    ...{ bus, sender, receiver, driven, qualities, senderLamps, trace, cycleUs, run, forget },
    cycles: (count) => run(count * cycleUs),
    inject: (fault) => bus.inject("station" in fault ? fault : { network: "link", ...fault }),
    errors: () =>
      trace.filter(({ kind }) => kind === "error").map(({ station, code }) => `${station} ${code}`),
    /** Carries a value across, and stops in the I/O service with no history but the present. */
    settle(value) {
      sender.setInputs(value);
      bus.clock.advanceTo((Math.floor(bus.clock.nowUs / cycleUs) + 3) * cycleUs + 300);
      forget();
    },
  };
}
