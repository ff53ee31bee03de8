import type { ScanContext } from "fieldloom";

let strokeEndsMs: number | undefined;

/** Makes a part with each stroke of D1 milliseconds, and counts them in D2 until there are D0. */
export default function scan({ read, write, elapsedMs }: ScanContext): void {
  let made = read("D2").value;
  if (strokeEndsMs !== undefined && elapsedMs >= strokeEndsMs) {
    strokeEndsMs = undefined;
    made++;
  } else if (made < read("D0").value) {
    strokeEndsMs ??= elapsedMs + read("D1").value;
  }
  write("Y0", strokeEndsMs !== undefined);
  write("D2", made);
}
