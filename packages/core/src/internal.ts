// What Fieldloom's own packages share. It may change in any release; index.ts holds what users may rely on.
export { withoutCredentials } from "./credentials.js";
export {
  type Backlog,
  decoderOf,
  type Explanation,
  hexOf,
  invalidFrame,
  type SourceReader,
} from "./decoding/backlog.js";
export type {
  Clues,
  DecodedFrame,
  Decoder,
  Field,
  FieldValue,
  FrameError,
  LineForm,
  Wire,
  WireKind,
  WireSettings,
} from "./decoding/contract.js";
export { levelsOf } from "./decoding/levels.js";
export { type FrameRules, FrameScanner } from "./decoding/scanner.js";
export type {
  Endpoint,
  EndpointEvent,
  EndpointIo,
  LineTiming,
  Member,
  SerialDefaults,
  Topology,
  TraceEvent,
  Tracer,
} from "./endpoint.js";
export { type ErrorDetails, FieldloomError, messageOf } from "./errors.js";
export { type FrameHandler, Framer, type Framing } from "./framer.js";
export { cpuLayout } from "./memory/a-series.js";
export { type Address, lengthOf, parseAddress, type ValueType } from "./memory/address.js";
export { ChangeQueue } from "./memory/changes.js";
export { DeviceMemory } from "./memory/device-memory.js";
export { type Device, type MemoryLayout, pointName } from "./memory/layout.js";
export { safeOutputs } from "./memory/outputs.js";
export type { Span } from "./memory/span.js";
export { checkValue, type Value } from "./memory/values.js";
export { isWhole, upperHex, type WholeCheck, wholeCheck } from "./numbers.js";
export type {
  AttachContext,
  AttachedNetwork,
  BufferAccess,
  Cpu,
  Inflow,
  KeyPath,
  LinkAccess,
  LoopTest,
  MemberStatus,
  NetworkPlan,
  NetworkReport,
  OutsideStation,
  Passage,
  Place,
  PlanContext,
} from "./plugin.js";
export { type Flaw, type Quality, type Sample, sampleOf, worse } from "./quality.js";
export { mergeFlaws, passedVia, routeOf, standingFlaw } from "./route.js";
export { EndpointRunner, type Medium, type RunnerOptions } from "./runner.js";
export { type Clock, parseDurationUs, type Timer } from "./time.js";
