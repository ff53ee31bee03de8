// An A-series PLC behind a computer link or an Ethernet module.

import { setTimeout } from "node:timers/promises";
import { ComputerLinkError, type LinkPlc, serialDefaults } from "@fieldloom/computer-link";
import { addressProblem, writeProblem } from "@fieldloom/computer-link/internal";
import {
  type Address,
  checkValue,
  cpuLayout,
  FieldloomError,
  messageOf,
  parseAddress,
  upperHex,
  type Value,
} from "@fieldloom/core/internal";
import { LineDriver } from "@fieldloom/transport";
import { usageError } from "../errors.js";
import type { Open, Reading } from "./device.js";
import { parsePlcUrl } from "./plc-url.js";

const BITS: Readonly<Record<string, boolean>> = {
  true: true,
  on: true,
  1: true,
  false: false,
  off: false,
  0: false,
};
/** After these a write has certainly not happened, and the next can be tried. */
const REFUSALS = ["bad-address", "write-refused"];

/** All that is wrong with what was typed is found before the line is used. */
function asUsage<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof FieldloomError ? usageError(error.message) : error;
  }
}

/** What is no value of the type is left as text, for `checkValue` to name. */
export function fromText(address: Address, text: string): Value {
  const one = (item: string): unknown => {
    if (address.type === "bit")
      return Object.hasOwn(BITS, item.toLowerCase()) ? BITS[item.toLowerCase()] : item;
    return item === "" || Number.isNaN(Number(item)) ? item : Number(item);
  };
  const list = text.trim().replace(/^\[(.*)\]$/s, "$1");
  const items = address.type === "bit" && /^[01]+$/.test(list) ? [...list] : list.split(",");
  const value =
    address.type === "text"
      ? text
      : address.isRange
        ? items.map((item) => one(item.trim()))
        : one(text.trim());
  checkValue(address, value);
  return value;
}

export const open: Open = async (url, { timeoutMs, signal }) => {
  const { line, endpoint, plc, cpu } = asUsage(() => parsePlcUrl(url, timeoutMs));
  const options = { topology: "bus", defaults: serialDefaults() } as const;
  const driver = asUsage(() => new LineDriver(line, [{ station: "host", endpoint }], options));
  const parse = (text: string, problemOf = addressProblem): Address => {
    if (text.includes("/"))
      throw usageError(`"${text}": the URL names the station, so write the device alone, like D100`);
    const address = asUsage(() => parseAddress(text, cpuLayout(cpu ?? "A3A")));
    const problem = problemOf(address);
    if (problem) throw usageError(problem);
    return address;
  };

  let isKnownCpu = cpu !== undefined || !("cpuType" in plc);
  /** An FX answers the same commands, but counts X and Y in octal, so its bits would be misread. */
  const prepare = async (): Promise<void> => {
    await driver.tried;
    const { state, reason = "nothing has called" } = driver.state;
    if (state !== "open") throw new ComputerLinkError("line-down", `${line.split("?")[0]}: ${reason}`);
    if (isKnownCpu) return;
    const { code, type } = await (plc as LinkPlc).cpuType();
    if (type === undefined) {
      const problem = `the CPU has type code ${upperHex(code)}H, which is not known here`;
      throw new ComputerLinkError(
        "refused",
        `${problem}; if it has the A series' devices, add cpu=A3A to the URL`,
      );
    }
    isKnownCpu = true;
  };
  const read = async (addresses: readonly string[]): Promise<Reading[]> => {
    await prepare();
    return (await plc.read(addresses)).map(({ quality, value, reason = "" }, index) =>
      quality === "good"
        ? { address: addresses[index], value, quality }
        : { address: addresses[index], quality, reason },
    );
  };

  return {
    read: (addresses) => {
      for (const address of addresses) parse(address);
      return read(addresses);
    },
    write: async (pairs) => {
      const values = pairs.map(([address, text]) => fromText(parse(address, writeProblem), text));
      await prepare();
      const refusals: (string | undefined)[] = [];
      for (const [index, [address]] of pairs.entries()) {
        const refusal = await plc.write(address, values[index]).catch((error: ComputerLinkError) => {
          if (REFUSALS.includes(error.code)) return error.message;
          const written = pairs
            .filter((_, at) => at < index && refusals[at] === undefined)
            .map(([name]) => name);
          const others =
            pairs.length > 1
              ? `. Of the others, ${written.length > 0 ? `only ${written.join(", ")}` : "none"} got written`
              : "";
          throw new ComputerLinkError(error.code, `${address}: ${error.message}${others}`);
        });
        refusals.push(refusal ?? undefined);
      }
      return refusals;
    },
    watch: async (addresses, intervalMs, listener) => {
      for (const address of addresses) parse(address);
      const shown: string[] = [];
      while (!signal.aborted) {
        const dueMs = performance.now() + intervalMs;
        const readings = await read(addresses).catch((error) =>
          addresses.map((address): Reading => ({ address, quality: "bad", reason: messageOf(error) })),
        );
        for (const [index, reading] of signal.aborted ? [] : readings.entries()) {
          if (shown[index] !== JSON.stringify(reading)) listener(reading);
          shown[index] = JSON.stringify(reading);
        }
        await setTimeout(Math.max(dueMs - performance.now(), 0), undefined, { signal }).catch(() => {});
      }
    },
    close: () => driver.close(),
  };
};
