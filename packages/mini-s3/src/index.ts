export { findBreak } from "./cable-break.js";
export type { FaultCause, Refusal } from "./errors.js";
export { type MasterOptions, MiniS3Master, type UnitStatus } from "./master/master.js";
export type { FaultMode, UnitState } from "./master/roster.js";
export type {
  ProfileOverrides,
  SlotType,
  WireProfile,
  WordProtocol,
} from "./profile.js";
export {
  BarCodeReader,
  ByteStream,
  IdPlateReader,
  type TerminalDevice,
  WordBuffer,
} from "./remote/devices.js";
export { MiniS3Unit, type UnitOptions } from "./remote/unit.js";
export type { UnitSpec } from "./units.js";
export { SYMBOL_RATE, serialDefaults } from "./wire/timing.js";
