export { type BusOptions, type LoopOptions, SimulatedBus } from "./bus.js";
export type { Fault, LineFault, StationFault } from "./faults.js";
export { pace } from "./pace.js";
export { VirtualClock } from "./virtual-clock.js";
