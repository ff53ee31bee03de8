import type { ScanContext } from "fieldloom";

const SCANS_PER_PART = 100;
const SCANS_AT_THE_EYE = 40;

let travel = 0;

/** Brings a part, with a bar code and a weight, for every second that the motor runs. */
export default function scan({ read, write }: ScanContext): void {
  if (read<boolean>("X0").value) travel++;
  const part = Math.floor(travel / SCANS_PER_PART);
  const isAtTheEye = part > 0 && travel % SCANS_PER_PART < SCANS_AT_THE_EYE;
  write("D0..D6:text", `FL-${String(part % 1_000_000).padStart(6, "0")}`);
  write("D10:f32", isAtTheEye ? 2 + ((part * 7) % 16) / 16 : 0);
  write("Y0", isAtTheEye);
  write("Y1", isAtTheEye);
}
