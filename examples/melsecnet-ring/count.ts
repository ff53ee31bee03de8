import type { ScanContext } from "fieldloom";

/** Counts half seconds in the station's own link register, and blinks its first link relay. */
export default function scan({ elapsedMs, read, write }: ScanContext): void {
  const count = Math.floor(elapsedMs / 500) % 10_000;
  // D9243 is a local station's number, and 0 on the master.
  const station = read("D9243").value;
  write(`W${station}`, count);
  write(`B${station}0`, count % 2 === 1);
}
