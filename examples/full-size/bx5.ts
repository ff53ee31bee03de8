import type { ScanContext } from "fieldloom";

/** Steps through all 65536 words. The step is large and odd, so that every point keeps changing. */
export default function scan({ elapsedMs, write }: ScanContext): void {
  write("Y0:u16", (Math.floor(elapsedMs / 10) * 0x9e37) % 0x10000);
}
