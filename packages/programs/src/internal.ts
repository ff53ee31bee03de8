// What Fieldloom's own packages share. It may change in any release, and users have no entry to this package.
export type { CheckContext } from "./check/builder.js";
export { type CheckedProgram, checkProgram, type Notation } from "./check/program.js";
export { type Move, type NetReport, type SearchOptions, searchNet } from "./net/search.js";
export { translateNet } from "./net/translate.js";
export type { ProgramIo, StepStatus } from "./run/frame.js";
export { ProgramRun } from "./run/run.js";
export { type ProgramEntry, programSchema } from "./schema.js";
