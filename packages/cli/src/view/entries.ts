// Events, writes and frames as one line of text each.
import type { TraceEvent } from "@fieldloom/core/internal";
import type { PlantEvent, WriteRecord } from "@fieldloom/plant";
import { plain } from "./text.js";

const LONGEST_VALUE = 80;

export function eventText({ network, station, message }: PlantEvent): string {
  const source = [network, station].filter(Boolean).join("/");
  return plain(source ? `${source}: ${message}` : message);
}

export function writeText({ by, action, target, value, outcome, reason }: WriteRecord): string {
  const who = [by.via, by.user, by.client].filter(Boolean).join(" ");
  const json = typeof value === "number" ? String(value) : JSON.stringify(value);
  const shown = json && ` ${json.length > LONGEST_VALUE ? `${json.slice(0, LONGEST_VALUE)}…` : json}`;
  return plain(`${who}: ${action} ${target}${shown ?? ""}: ${outcome}${reason ? `: ${reason}` : ""}`);
}

export function traceText(event: TraceEvent): string {
  const detail =
    "bytes" in event
      ? Buffer.from(event.bytes).toString("hex")
      : event.kind === "cycle"
        ? `${(event.durationUs / 1000).toFixed(3)} ms`
        : `${event.code}: ${event.message}`;
  return plain(
    `${(event.timeUs / 1000).toFixed(3)} ${event.network}/${event.station} ${event.kind} ${detail}`,
  );
}

export const printTrace = (event: TraceEvent): void => void process.stderr.write(`${traceText(event)}\n`);
