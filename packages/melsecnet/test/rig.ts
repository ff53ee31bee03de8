import { cpuLayout, DeviceMemory } from "@fieldloom/core/internal";
import { SimulatedBus } from "@fieldloom/sim";
import { MelsecnetMaster, MelsecnetSlave, REMOTE_IO, SYMBOL_RATE } from "../src/index.js";

export const range = (first, points) => ({ first, points });

/** Every station sends `words` of W, from its number times `words` on. */
export const locals = (count, words = 1, rest = {}) => ({
  mode: "ii",
  master: { W: range(0, words) },
  slaves: Array.from({ length: count }, (_, index) => ({
    kind: "local",
    W: range((index + 1) * words, words),
  })),
  ...rest,
});

const LAYOUTS = { local: cpuLayout("A3A"), "old-local": cpuLayout("A2N"), remote: REMOTE_IO };

/** Stations s0 (the master), s1, s2… on the simulated bus. The slaves learn the parameters from the master. */
export function rig(
  parameters,
  { seed = 1, kinds = parameters.slaves.map(({ kind }) => kind), onBytes, ...options } = {},
) {
  const events = [];
  const next = (event) => ("bytes" in event ? onBytes(event) : events.push(event));
  const bus = new SimulatedBus({ seed, tracer: { wantsBytes: onBytes !== undefined, next } });
  const memories = ["local", ...kinds].map(
    (kind) => new DeviceMemory(LAYOUTS[kind], () => bus.clock.nowUs / 1000),
  );
  const master = new MelsecnetMaster({ parameters, memory: memories[0], ...options });
  const stations = [
    master,
    ...kinds.map(
      (_, index) => new MelsecnetSlave({ station: index + 1, memory: memories[index + 1], ...options }),
    ),
  ];
  const members = stations.map(({ endpoint }, station) => ({ station: `s${station}`, endpoint }));
  bus.addNetwork({ name: "link", topology: "double-loop", symbolRate: SYMBOL_RATE, members });

  const run = (ms) => bus.clock.advanceTo(bus.clock.nowUs + ms * 1000);
  /** Runs virtual time until the promise settles. */
  const finish = async (promise) => {
    let done = false;
    const mark = () => {
      done = true;
    };
    promise.then(mark, mark);
    for (let ms = 0; !done && ms < 20_000; ms++) await run(1);
    return promise;
  };
  const value = (station, address) => memories[station].read(address).value;
  const at = (station, address) => `${value(station, address)} ${memories[station].read(address).quality}`;
  const inject = (fault) => bus.inject("station" in fault ? fault : { network: "link", ...fault });
  const codes = () => events.filter(({ kind }) => kind === "error").map(({ code }) => code);
  return { bus, master, stations, memories, events, run, finish, value, at, inject, codes };
}
