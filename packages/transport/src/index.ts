export { LineDriver, type LineDriverOptions } from "./driver.js";
export type { LineState } from "./line.js";
export { type LineSettings, parseLine } from "./line-url.js";
export { RealClock } from "./real-clock.js";
export { listSerialPorts, type SerialPortInfo } from "./serial.js";
