import { memoryStandIn, type Plc, type StandIn } from "@fieldloom/computer-link";
import { cpuLayout, DeviceMemory, type Endpoint } from "@fieldloom/core/internal";
import { copier } from "../copier.js";

/** A CPU of blank memory that may be stopped. */
export function blankCpu(type = "A3A"): StandIn {
  return { ...memoryStandIn(new DeviceMemory(cpuLayout(type), () => 0)), setRunning: () => {} };
}

export function copyingHost(
  endpoint: Endpoint,
  plc: Plc,
  { source, copyTo }: { readonly source: string; readonly copyTo?: string },
): Endpoint {
  return copier(() => ({
    endpoint,
    read: async () => (await plc.readWords(source, 1))[0],
    write: copyTo === undefined ? undefined : (value) => plc.writeWords(copyTo, [value]),
  }));
}
