import type { ScanContext } from "fieldloom";

const LIGHTEST_GRAMS = 980;
const HEAVIEST_GRAMS = 1020;

/** Neither way opens unless the weight is steady and current. */
export default function scan({ read, write }: ScanContext): void {
  const { value, quality } = read("D200:i32");
  const isInRange = value >= LIGHTEST_GRAMS && value <= HEAVIEST_GRAMS;
  write("RY0", quality === "good" && isInRange);
  write("RY1", quality === "good" && !isInRange);
}
