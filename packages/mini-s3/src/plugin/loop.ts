// A loop's entry in the plant file, checked and resolved.
import type { Place } from "@fieldloom/core/internal";
import type { WireProfile } from "../profile.js";
import type { UnitShape, UnitSpec } from "../units.js";
import type { LoopConfig } from "./schema.js";
import type { Home } from "./unit-memory.js";

export interface PlannedUnit extends Home {
  readonly spec: UnitSpec;
  readonly shape: UnitShape;
  readonly onFault: "off" | "hold" | undefined;
  /** Where its points lie in the master's CPU. */
  readonly inputs: Place | undefined;
  readonly outputs: Place | undefined;
}

export interface PlannedTransfer {
  readonly command: "from" | "to";
  readonly unit: PlannedUnit;
  /** The terminal's words; none for a byte stream or a bar-code reader. */
  readonly remote: Place | undefined;
  readonly local: Place;
  readonly trigger: Place | undefined;
  readonly everyUs: number;
}

export interface PlannedLoop extends Pick<LoopConfig, "mode" | "retries"> {
  readonly network: string;
  readonly cpu: Home;
  readonly units: readonly PlannedUnit[];
  readonly transfers: readonly PlannedTransfer[];
  readonly faulty: Place | undefined;
  readonly restart: Place | undefined;
  readonly profile: WireProfile;
}
