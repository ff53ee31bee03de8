// What Fieldloom's own packages share. It may change in any release, and users have no entry to this package.
export { CaptureDecoder } from "./decoding.js";
export { CaptureFile, type CaptureFileOptions } from "./file.js";
export type { PulseGroup } from "./fit/pulses.js";
export type { Pattern, Survey } from "./fit/survey.js";
export type { Trial } from "./fit/trials.js";
export type { CapturedFrame } from "./follower.js";
export type { InputFormat } from "./input.js";
export { type Probe, VcdWriter } from "./logic/vcd-writer.js";
export { type PcapngOptions, PcapngWriter } from "./pcap/writer.js";
export { type DecodeOptions, mergeSettings } from "./selection.js";
export type { CaptureSummary } from "./tally.js";
export { parseRate } from "./text/csv.js";
