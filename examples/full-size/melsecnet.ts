import type { ScanContext } from "fieldloom";

const hex = (point: number): string => point.toString(16);

/** Counts in the 64 link registers and 64 link relays of whichever local station runs it. */
export default function scan({ elapsedMs, read, write }: ScanContext): void {
  const first = (read("D9243").value - 1) * 64;
  const counts = Array.from({ length: 64 }, (_, word) => (Math.floor(elapsedMs / 100) + word) % 30_000);
  write(`W${hex(first)}..W${hex(first + 63)}`, counts);
  write(`B${hex(first)}..B${hex(first + 63)}:u16`, counts.slice(0, 4));
}
