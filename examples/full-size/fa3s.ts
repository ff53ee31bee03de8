import type { ScanContext } from "fieldloom";

/** Counts on both halves of all 8 slaves, each from its own start. */
export default function scan({ elapsedMs, write }: ScanContext): void {
  const counts = Array.from({ length: 16 }, (_, word) => (Math.floor(elapsedMs) + word * 4096) % 65536);
  write("RY0..RY255:u16", counts);
}
