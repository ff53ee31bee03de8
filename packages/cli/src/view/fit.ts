// The report on a capture that does not fit its wire profile.
import type { CaptureSummary, Pattern, Survey, Trial } from "@fieldloom/capture/internal";
import { plural, type WireSettings } from "@fieldloom/core/internal";
import { wireOf } from "@fieldloom/plant/internal";
import { placeText } from "./frames.js";
import { plain, table } from "./text.js";

const figure = (value: number): string => String(Number(value.toPrecision(4)));
const indented = (rows: readonly (readonly string[])[]): string[] => table(rows).map((row) => `  ${row}`);

export function errorLines({ sound, errors }: CaptureSummary): string[] {
  const damaged = [...errors.values()].reduce((sum, { count }) => sum + count, 0);
  const rows = [...errors].map(([code, { count, first }]) => [
    code,
    String(count),
    placeText(first),
    first.error?.message ?? "",
  ]);
  return [
    `${sound === 0 ? "No sound frame" : plural(sound, "sound frame")}, ${plural(damaged, "error")}.`,
    ...(rows.length > 0 ? indented([["ERROR", "COUNT", "FIRST AT", ""], ...rows]) : []),
  ];
}

function flatten(settings: WireSettings, prefix = ""): [string, string][] {
  return Object.entries(settings).flatMap(([key, value]): [string, string][] =>
    typeof value === "object" && value !== null && !Array.isArray(value)
      ? flatten(value as WireSettings, `${prefix}${key}.`)
      : [[prefix + key, typeof value === "string" ? value : JSON.stringify(value)]],
  );
}

/** The flags to add, or to change, so that the capture is read as in the trial. */
function flagsFor({ wire, isInverted }: Trial, survey: Survey): string[] {
  const before = new Map(flatten(survey.wire.settings));
  const flags = flatten(wire.settings)
    .filter(([key, value]) => before.get(key) !== value)
    .map(([key, value]) => `--set ${value.startsWith("[") ? `'${key}=${value}'` : `${key}=${value}`}`);
  const isSameMedium = wire.medium === survey.wire.medium;
  const usual = isSameMedium ? survey.wire : wireOf(wire.protocol, wire.settings, { medium: wire.medium });
  if (!isSameMedium) flags.push(`--medium ${wire.medium}`);
  if (wire.symbolRate !== usual.symbolRate) flags.push(`--baud ${wire.symbolRate}`);
  if (wire.medium === "uart" && wire.format !== usual.format) flags.push(`--characters ${wire.format}`);
  if (isInverted !== survey.isInverted) flags.push(isInverted ? "--invert" : "--invert left out");
  const dropped = Object.keys(survey.wire.settings).filter((key) => !(key in wire.settings));
  return [...flags, ...dropped.map((key) => `${key} left out`)];
}

function patternRow({ text, count, isOpening, everyUs, everyBytes }: Pattern): string[] {
  const every = everyUs === undefined ? `${everyBytes} bytes` : `${figure(everyUs)} us`;
  return [text, `${count} times`, `every ${every}`, isOpening ? "begins a transmission" : ""];
}

export function surveyLines(survey: Survey): string[] {
  const { source, wire, pulses, unitUs, patterns, better } = survey;
  const lines: string[] = [];
  const where = source === "" ? "" : ` on ${plain(source)}`;
  if (pulses.length > 0) {
    const rows = pulses.map(({ level, count, meanUs, minUs, maxUs }) => [
      level,
      figure(meanUs),
      `${figure(minUs)} to ${figure(maxUs)}`,
      unitUs ? (meanUs / unitUs).toFixed(1) : "",
      String(count),
    ]);
    const read = `${wire.medium === "uart" ? `${wire.format} characters` : "the original line"} at ${wire.symbolRate} symbols/s`;
    lines.push(
      `Pulse widths${where}, which was read as ${read}:`,
      ...indented([["LEVEL", "MEAN US", "RANGE", "UNITS", "COUNT"], ...rows]),
      unitUs
        ? `The unit is ${figure(unitUs)} us, which is a bit rate of ${figure(1e6 / unitUs)} a second.`
        : "The widths have no common unit, so no bit rate shows. Sample faster, or check the probe.",
    );
  }
  if (patterns.length > 0)
    lines.push(
      pulses.length > 0
        ? "Repeating patterns, as L or H and a width in units:"
        : `Repeating patterns${where}:`,
      ...indented(patterns.map(patternRow)),
    );
  if (better) {
    const outcome = `a sample has ${plural(better.sound, "sound frame")} and ${plural(better.damaged, "error")}`;
    lines.push(`With ${flagsFor(better, survey).join(" ")}, ${outcome}.`);
  }
  return lines;
}

export function fitJson({ sound, errors }: CaptureSummary, survey: Survey | undefined): string {
  const { source, pulses = [], unitUs, patterns = [], better } = survey ?? {};
  return JSON.stringify({
    version: 1,
    sound,
    errors: [...errors].map(([code, { count, first }]) => {
      const { source, timeUs, packet, offset, error } = first;
      return { code, count, first: { source, timeUs, packet, offset, message: error?.message } };
    }),
    source,
    pulses,
    unitUs,
    bitRate: unitUs && 1e6 / unitUs,
    patterns,
    better: better && {
      flags: flagsFor(better, survey as Survey),
      settings: better.wire.settings,
      sound: better.sound,
      errors: better.damaged,
    },
  });
}
