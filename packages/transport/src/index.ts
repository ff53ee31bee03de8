export { LineDriver, type LineDriverOptions } from "./driver.js";
export type { LineState } from "./line.js";
export { RealClock } from "./real-clock.js";
