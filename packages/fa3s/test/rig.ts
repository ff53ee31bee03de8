import { SimulatedBus } from "@fieldloom/sim";
import { Fa3sMaster, Fa3sSlave, SYMBOL_RATE } from "../src/index.js";

export const ALL = [1, 2, 3, 4, 5, 6, 7, 8];

/** A master `m` and slaves `s1`, `s2`… on the simulated bus. `actual` is what is on the cable, if not `stations`. */
export function rig(stations, { actual = stations, seed = 1, extra = [], onFault, ...options } = {}) {
  const events = [];
  const bus = new SimulatedBus({ seed, tracer: { wantsBytes: true, next: (event) => events.push(event) } });
  const master = new Fa3sMaster({ slaves: stations.map((station) => ({ station })), ...options });
  const { points, profile } = options;
  const slaves = {};
  const members = actual.map((entry) => {
    const spec = typeof entry === "number" ? { station: entry } : entry;
    slaves[spec.station] = new Fa3sSlave({ points, profile, onFault, ...spec });
    return { station: spec.name ?? `s${spec.station}`, endpoint: slaves[spec.station].endpoint };
  });
  bus.addNetwork({
    name: "bus",
    topology: "bus",
    symbolRate: SYMBOL_RATE,
    members: [{ station: "m", endpoint: master.endpoint }, ...members, ...extra],
  });

  const run = (ms) => bus.clock.advanceTo(bus.clock.nowUs + ms * 1000);
  const step = () => bus.clock.advanceTo(bus.clock.nextUs);
  const cycles = () => events.filter(({ kind }) => kind === "cycle").map(({ durationUs }) => durationUs);
  /** Runs to the end of a sound refresh. */
  const toCycleEnd = () => {
    const before = cycles().length;
    while (cycles().length === before) step();
  };
  const states = () => stations.map((station) => master.status(station).state);
  const errors = (station?) =>
    events.filter((event) => event.kind === "error" && (station ?? event.station) === event.station);
  const codes = (station?) => errors(station).map(({ code }) => code);
  const inject = (fault) => bus.inject("station" in fault ? fault : { network: "bus", ...fault });
  /** Gives each slave inputs and outputs of its own. */
  const load = () => {
    for (const station of stations) {
      master.setOutputs(station, 0x1100 + station);
      slaves[station]?.setInputs(0x2200 + station);
    }
  };
  const outputs = () => Object.values(slaves).map(({ outputs }) => brief(outputs));
  const inputs = () => stations.map((station) => brief(master.inputs(station)));
  return {
    bus,
    master,
    slaves,
    events,
    run,
    step,
    toCycleEnd,
    cycles,
    states,
    errors,
    codes,
    inject,
    load,
    outputs,
    inputs,
  };
}

export const brief = ({ value, quality }) => `${value.toString(16)} ${quality}`;

/** Start-stop symbols of 8N1 characters, packed as the simulated bus carries them. It shares no code with the source. */
export function symbolsOf(characters) {
  const bits = characters
    .map((value) => `0${[...value.toString(2).padStart(8, "0")].reverse().join("")}1`)
    .join("");
  return bits.match(/.{1,8}/g).map((byte) => Number.parseInt([...byte.padEnd(8, "1")].reverse().join(""), 2));
}

/** A frame with its sum, by the rule as docs/fa3s.md words it: the remainder of one long number. */
export function sealed(...characters) {
  const sum = Number(BigInt(`0x${Buffer.from(characters).toString("hex")}0000`) % 65519n);
  return [...characters, sum >> 8, sum & 255];
}
