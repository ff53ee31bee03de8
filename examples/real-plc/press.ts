import type { Scan } from "fieldloom";

let strokes = 0;
let lastMs = 0;

/** Strokes at the rate in D200, or 30 times a minute while that is 0. */
const scan: Scan = ({ elapsedMs, read, write }) => {
  const rate = read("D200").value || 30;
  strokes += (Math.max(rate, 0) * (elapsedMs - lastMs)) / 60_000;
  lastMs = elapsedMs;
  write("X10", true);
  write("Y20", strokes % 1 > 0.5);
  write("D100:i32", Math.floor(strokes));
  write("D102:f32", 40 + rate / 4);
};

export default scan;
