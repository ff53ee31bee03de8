import type { TraceEvent } from "@fieldloom/core";
import type { Plant, PlantEvent } from "@fieldloom/plant";
import { plain } from "./text.js";

/** A noisy line raises hundreds of errors a second. Past this many of one code, they are only counted. */
const MOST_IN_WINDOW = 5;
const WINDOW_MS = 5000;

export function eventText({ network, station, message }: PlantEvent): string {
  return plain(`${[network, station].filter(Boolean).join("/")}: ${message}`);
}

export function logEvents({ events }: Pick<Plant, "events">): void {
  const counts = new Map<string, number>();
  const summarise = (): void => {
    for (const [key, count] of counts) {
      if (count > MOST_IN_WINDOW)
        console.error(`${new Date().toISOString()} ${key}: ${count - MOST_IN_WINDOW} more`);
    }
    counts.clear();
  };
  const timer = setInterval(summarise, WINDOW_MS);
  events.subscribe({
    next: (event) => {
      const key = `${event.kind} ${event.network ?? event.station} ${event.code}`;
      const count = (counts.get(key) ?? 0) + 1;
      counts.set(key, count);
      if (count <= MOST_IN_WINDOW)
        console.error(`${new Date(event.timeMs).toISOString()} ${event.kind} ${eventText(event)}`);
    },
    complete: () => {
      clearInterval(timer);
      summarise();
    },
  });
}

export function logTrace(event: TraceEvent): void {
  const detail =
    "bytes" in event
      ? Buffer.from(event.bytes).toString("hex")
      : event.kind === "cycle"
        ? `${(event.durationUs / 1000).toFixed(3)} ms`
        : `${event.code}: ${event.message}`;
  process.stderr.write(
    `${(event.timeUs / 1000).toFixed(3)} ${event.network}/${event.station} ${event.kind} ${detail}\n`,
  );
}
