import type { CapturedFrame } from "@fieldloom/capture/internal";
import { hexOf } from "@fieldloom/core/internal";
import { colors, plain, table } from "./text.js";

/** A time past this is a Unix time, and not one counted from the start of a recording. */
const YEAR_US = 365 * 86_400e6;
const LAST_DATE_US = 8.6e18;
const BYTES_IN_ROW = 32;
const BYTES_OF_FIELD = 8;

export function timeText(timeUs: number): string {
  if (!(timeUs > YEAR_US && timeUs < LAST_DATE_US)) return `${(timeUs / 1000).toFixed(3)} ms`;
  const us = Math.round(timeUs);
  return new Date(Math.floor(us / 1000)).toISOString().replace("Z", `${String(us % 1000).padStart(3, "0")}Z`);
}

const spaced = (bytes: Uint8Array): string => hexOf(bytes).replace(/..(?!$)/g, "$& ");

/** Where a frame is: its packet, its time or else its offset, and its source. */
export function placeText({ packet, timeUs, offset, source }: CapturedFrame): string {
  const parts = [
    packet && `#${packet}`,
    timeUs === undefined ? `byte ${offset}` : timeText(timeUs),
    plain(source),
  ];
  return parts.filter(Boolean).join("  ");
}

export function frameText(frame: CapturedFrame, hasFields: boolean): string {
  const { summary, error, isEdge, bytes, fields } = frame;
  let text = plain(summary);
  if (error) {
    const fault = isEdge ? `(${error.code})` : colors.red(`error ${error.code} at byte ${error.offset}:`);
    text = `${fault} ${plain(error.message)}${error.message === summary ? "" : `; ${text}`}`;
  }
  const lines = [`${colors.dim(placeText(frame))}  ${text}`];
  if (!hasFields) return lines[0];
  for (let at = 0; at < bytes.length; at += BYTES_IN_ROW)
    lines.push(`  ${spaced(bytes.subarray(at, at + BYTES_IN_ROW))}`);
  const rows = fields.map(({ name, value, offset, length }) => [
    length > 1 ? `${offset}-${offset + length - 1}` : String(offset),
    spaced(bytes.subarray(offset, offset + Math.min(length, BYTES_OF_FIELD))) +
      (length > BYTES_OF_FIELD ? " ..." : ""),
    name,
    typeof value === "object" ? JSON.stringify(value) : String(value),
  ]);
  return [...lines, ...table(rows).map((row) => `    ${row}`)].join("\n");
}

export function frameJson(frame: CapturedFrame): string {
  const { kind, service, summary, error, isEdge, source, timeUs, packet, offset, bytes, fields } = frame;
  const [values, places]: Record<string, unknown>[] = [{}, {}];
  for (const field of fields) {
    values[field.name] = field.value;
    places[field.name] = [field.offset, field.length];
  }
  return JSON.stringify({
    kind,
    service,
    summary,
    error,
    edge: isEdge,
    source: source || undefined,
    timeUs: timeUs === undefined || timeUs > YEAR_US ? timeUs : Math.round(timeUs * 1000) / 1000,
    packet,
    offset,
    bytes: hexOf(bytes),
    fields: values,
    places,
  });
}
