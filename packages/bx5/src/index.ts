export type { PulseFault, ReceiverFault, SenderFault } from "./errors.js";
export type { ProfileOverrides, WireProfile } from "./profile.js";
export { Bx5Receiver, type ReceiverOptions } from "./receiver/receiver.js";
export { Bx5Sender, type SenderOptions } from "./sender/sender.js";
export type { Lamp, LinkFormat, Points } from "./unit.js";
export { type DecodedCycle, decodePulses, encodePulses } from "./wire/pulses.js";
export { SYMBOL_RATE } from "./wire/ticks.js";
export { serialDefaults } from "./wire/timing.js";
