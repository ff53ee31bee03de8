import type { ScanContext } from "fieldloom";

/** Runs the conveyor unless it is paused or its unit is faulty, and counts the parts that pass the photo-eye. */
export default function scan({ read, write }: ScanContext): void {
  const paused = read<boolean>("M1000").value;
  const conveyorFaulty = read<boolean>("M1100").value;
  write("Y8", !paused && !conveyorFaulty);

  const eye = read<boolean>("X0");
  let parts = read("D2000").value;
  if (eye.quality === "good") {
    if (eye.value && !read<boolean>("M1001").value) parts = (parts + 1) % 10_000;
    write("M1001", eye.value);
  }
  // While the photo-eye cannot be seen, the count cannot be trusted either.
  write("D2000", parts, eye);
}
