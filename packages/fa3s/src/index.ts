export type { FaultCause } from "./errors.js";
export { Fa3sMaster, type MasterOptions, type SlaveStatus } from "./master/master.js";
export type { SlaveState } from "./master/record.js";
export type { Recovery } from "./master/roster.js";
export { createProfile, type ProfileOverrides, type WireProfile } from "./profile.js";
export { Fa3sSlave, type SlaveOptions } from "./slave/slave.js";
export type { Points, SlaveSpec } from "./stations.js";
export type { SumName } from "./wire/sum.js";
export { BIT_RATE } from "./wire/timing.js";
