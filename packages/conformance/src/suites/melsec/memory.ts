// What the computer link and 1E share: an A-series CPU's devices, and which of their points a case may write.
import { cpuLayout, parseAddress } from "@fieldloom/core/internal";
import { z } from "zod";
import type { Problem } from "../../suite.js";
import { problemsOf, writableSchema } from "../points.js";

export const CPU_TYPES = ["A1N", "A2N", "A2N-S1", "A3N", "A3H", "A2C", "A2A", "A2A-S1", "A3A"] as const;

export const BIT_DEVICES = ["X", "Y", "M", "B", "F", "TS", "TC", "CS", "CC"] as const;
export const DEVICES = [...BIT_DEVICES, "TN", "CN", "D", "W", "R"] as const;
export const FIRST_SPECIAL = 9000;

export const isBitDevice = (device: string): boolean => (BIT_DEVICES as readonly string[]).includes(device);
export const radixOf = (device: string): number => (/^[XYBW]$/.test(device) ? 16 : 10);

/** Neighbouring points of one device. */
export interface Run {
  readonly device: string;
  readonly at: number;
  readonly count: number;
}

/** The points that a command names. A word of a bit device is 16 of them. */
export const touched = (device: string, at: number, count: number, isWords: boolean): Run => ({
  device,
  at,
  count: isWords && isBitDevice(device) ? 16 * count : count,
});

function runOf(text: string, cpu = "A3A"): Run {
  const { device, firstBit, bits } = parseAddress(text, cpuLayout(cpu));
  const size = device.bitsPerPoint;
  const run = { device: device.name, at: device.first + firstBit / size, count: bits / size };
  if (!DEVICES.some((name) => name === run.device)) throw new Error(`"${text}": no command reaches it`);
  if (!Number.isInteger(run.at) || !Number.isInteger(run.count))
    throw new Error(`"${text}": give whole points, like D100..D163 or M0..M15`);
  return run;
}

export const serverKeys = {
  cpu: z
    .enum(CPU_TYPES)
    .optional()
    .describe("Its CPU type. Without it, only what every type has is asked for."),
  devices: z
    .array(z.enum(DEVICES))
    .default(DEVICES.filter((name) => name !== "R"))
    .describe("The devices that it has. It must have D0..D255 and M0..M511."),
  timeoutMs: z.int().min(10).max(10_000).default(1000).describe("The longest that it takes to answer."),
  writable: writableSchema(
    "What may be overwritten, such as D100..D164 and M0..M175. No program may use it.",
  ),
  control: z.boolean().default(false).describe("Its CPU may be stopped, and set running again."),
};

interface Server {
  readonly cpu?: string;
  readonly writable: readonly string[];
}

/** `reach` is where the commands of the cases stop reaching a device. */
export function serverProblems({ cpu, writable }: Server, reach: (device: string) => number): Problem[] {
  return writable.flatMap((text, index) =>
    problemsOf(["writable", index], () => {
      const { device, at, count } = runOf(text, cpu);
      if (at >= FIRST_SPECIAL) throw new Error(`"${text}": special relays and registers control the CPU`);
      const last = (reach(device) - 1).toString(radixOf(device)).toUpperCase();
      if (at + count > reach(device)) throw new Error(`"${text}": give points up to ${device}${last}`);
    }),
  );
}

export function isWritable(run: Run, { writable }: Server): boolean {
  return writable
    .map((text) => runOf(text))
    .some(
      ({ device, at, count }) => device === run.device && run.at >= at && run.at + run.count <= at + count,
    );
}

/** The longest writable runs, with a count of 0 where there is none, and the end of the data registers. */
export function serverNames({ cpu, writable }: Server): Record<string, unknown> {
  const runs = writable.map((text) => runOf(text)).sort((a, b) => b.count - a.count);
  const longest = (isBits: boolean): Run =>
    runs.find(({ device }) => isBitDevice(device) === isBits) ?? { device: "", at: 0, count: 0 };
  const registers = cpu && cpuLayout(cpu).devices.find(({ name }) => name === "D")?.points;
  return { words: longest(false), bits: longest(true), registers, isBitDevice };
}

export const clientPointKeys = {
  source: z.string().default("D100").describe("A word register that it reads over and over."),
  copyTo: z.string().optional().describe("A word register to which it writes each new good value of that."),
};

interface Client {
  readonly source: string;
  readonly copyTo?: string;
}

export function clientProblems({ source, copyTo }: Client): Problem[] {
  const problems = Object.entries({ source, copyTo }).flatMap(([key, text]) =>
    problemsOf([key], () => {
      const run = text === undefined ? undefined : runOf(text);
      if (run && (isBitDevice(run.device) || run.count !== 1))
        throw new Error(`"${text}": give one word register, like D100`);
    }),
  );
  if (problems.length > 0 || copyTo === undefined || indexIn(runOf(source), runOf(copyTo)) < 0)
    return problems;
  return [{ path: ["copyTo"], message: "give another register than source" }];
}

const indexIn = ({ device, at, count }: Run, point: Run | undefined): number =>
  point?.device === device && point.at >= at && point.at < at + count ? point.at - at : -1;

/** Where each of the two registers lies in a run that the client names, or -1. */
export function clientNames({ source, copyTo }: Client): Record<string, unknown> {
  const finder = (point: Run | undefined) => (device: string, at: number, count: number) =>
    indexIn({ device, at, count }, point);
  return {
    sourceIn: finder(runOf(source)),
    copyIn: finder(copyTo === undefined ? undefined : runOf(copyTo)),
    isBitDevice,
  };
}
