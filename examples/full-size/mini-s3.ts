import type { ScanContext } from "fieldloom";

/** Counts on all 32 output units, each from its own start. */
export default function scan({ elapsedMs, write }: ScanContext): void {
  const counts = Array.from({ length: 32 }, (_, unit) => (Math.floor(elapsedMs / 10) + unit) % 256);
  write("Y0..YFF:u8", counts);
}
