export type { Move, NetReport, SearchOptions, StepStatus } from "@fieldloom/programs";
export type { TagCatalog, TagShape } from "./check/catalog.js";
export type { ServeContext, ServerEntry, ServerSchema } from "./check/servers.js";
export type { TagListOptions } from "./check/tag-lists.js";
export type { ExportOptions } from "./csv/write.js";
export { loadWireKind, wireOf } from "./decoding.js";
export { PlantDefinition } from "./definition.js";
export { FileError, type Problem } from "./errors.js";
export { type DataFile, readDataFile } from "./file/data-file.js";
export { ProgramDefinition, type ProgramStepper } from "./program-definition.js";
export type {
  Plant,
  PlantEvent,
  PlantStatus,
  RunOptions,
  SimulatedPlant,
  SimulateOptions,
} from "./run/api.js";
export { programDomain } from "./run/borrow.js";
export { runPlant, simulatePlant } from "./run/launch.js";
export type { CableStatus, NetworkStatus } from "./run/network.js";
export type { ProgramStatus, Scan, ScanContext } from "./run/program.js";
export type { StationStatus } from "./run/station.js";
export type { Tag } from "./run/tag.js";
export type { TrafficEvent } from "./run/taps.js";
export type { WriteAttempt, WriteRecord, Writer } from "./run/writes.js";
export { type Expectation, loadScenario, type Scenario, type Step } from "./scenario/load.js";
export { type ExpectationResult, type PlayOptions, playScenario } from "./scenario/play.js";
