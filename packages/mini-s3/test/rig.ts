import { SimulatedBus } from "@fieldloom/sim";
import { MiniS3Master, MiniS3Unit, SYMBOL_RATE } from "../src/index.js";

/** A master `m` and units `u1`, `u2`… on the simulated bus. `actual` is what is on the cable, if not `specs`. */
export function rig(specs, { actual = specs, seed = 1, ...options } = {}) {
  const events = [];
  const bus = new SimulatedBus({ seed, tracer: { wantsBytes: false, next: (event) => events.push(event) } });
  const expected = specs.map((spec) => ({ ...spec, terminal: spec.device?.protocol }));
  const master = new MiniS3Master({ units: expected, ...options });
  const units = actual.map((spec) => new MiniS3Unit({ profile: options.profile, ...spec }));
  const members = [master, ...units].map(({ endpoint }, index) => ({
    station: index ? `u${index}` : "m",
    endpoint,
  }));
  bus.addNetwork({ name: "loop", symbolRate: SYMBOL_RATE, members });

  const run = (ms) => bus.clock.advanceTo(bus.clock.nowUs + ms * 1000);
  const step = () => bus.clock.advanceTo(bus.clock.nextUs);
  /** Runs virtual time until the promise settles, calling `each` after every event. */
  const finish = async (promise, each = () => {}) => {
    let done = false;
    const mark = () => {
      done = true;
    };
    promise.then(mark, mark);
    for (let count = 0; !done && count < 2e6; count++) {
      step();
      each();
      await undefined;
    }
    return promise;
  };
  const states = () => specs.map(({ station }) => master.status(station).state);
  const codes = () => events.filter(({ kind }) => kind === "error").map(({ code }) => code);
  const inject = (fault) => bus.inject("station" in fault ? fault : { network: "loop", ...fault });
  return { bus, master, units, events, run, step, finish, states, codes, inject };
}

/** The position of a slot's first symbol in a frame: after a flag of 16 and a header of 60. */
export const slotAt = (station) => 76 + 20 * (station - 1);

/** Four symbols that invert a slot's first two data bits: the smallest error that its checks cannot see. */
export const unseen = (station) => [0, 1, 2, 3].map((symbol) => slotAt(station) + symbol);
