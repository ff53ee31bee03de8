import { z } from "zod";
import type { MasterOptions } from "../../master/master.js";
import { MAX_RETRIES, RECOVERIES } from "../../master/roster.js";
import type { ProfileOverrides } from "../../profile.js";
import { MAX_SLAVES, POINT_MODES } from "../../stations.js";
import { SUM_NAMES } from "../../wire/sum.js";
import { formatSchema } from "../format.js";

export interface SlaveConfig {
  readonly name: string;
  readonly station?: number;
  readonly inputs?: number;
  readonly outputs?: number;
  readonly onFault?: "off" | "hold";
}

export interface RemoteConfig extends Pick<MasterOptions, "points" | "recovery" | "partial" | "retries"> {
  readonly master: string;
  readonly slaves: readonly SlaveConfig[];
  readonly scan?: "synchronous" | "asynchronous";
  readonly inputsAt?: string;
  readonly outputsAt?: string;
  readonly profile?: Omit<ProfileOverrides, "format"> & { readonly format?: string | number };
}

const code = z.int().optional();
const profile = z.strictObject({
  format: formatSchema,
  kindCodes: z.strictObject({ select: code, poll: code, reply: code }).optional(),
  sum: z.enum(SUM_NAMES).optional(),
  turnaroundUs: z.number().optional(),
  masterUs: z.number().optional(),
  timerUs: z.number().optional(),
});

const fitted = z.literal([0, 8, 16, 24, 32]).optional();
const slave = z.strictObject({
  name: z.string().describe("The slave becomes a station of this name."),
  station: z.int().min(1).max(MAX_SLAVES).optional().describe("Default: the next after the slave before it."),
  inputs: fitted.describe("Input points that are fitted. Default: all that the mode has."),
  outputs: fitted.describe("Output points that are fitted. Default: all that the mode has."),
  onFault: z.enum(["off", "hold"]).optional().describe("What outputs do while not refreshed. Default off."),
});

export const remoteSchema = z.strictObject({
  master: z.string().describe("The FA-3S CPU that holds the master module."),
  slaves: z.array(slave).min(1).max(MAX_SLAVES).describe("In the order of the cable."),
  points: z.literal(POINT_MODES).optional().describe("The 16- or 32-point mode. Default 32."),
  scan: z
    .enum(["synchronous", "asynchronous"])
    .optional()
    .describe("Whether END waits for the refresh. Default asynchronous."),
  recovery: z.enum(RECOVERIES).optional().describe("Whether a fault needs a restart. Default auto."),
  partial: z
    .boolean()
    .optional()
    .describe("In auto recovery, whether the others carry on while a slave is faulty. Default true."),
  retries: z.int().min(0).max(MAX_RETRIES).optional().describe("Default 2."),
  inputsAt: z
    .string()
    .optional()
    .describe("The CPU's relay for slave 1's first input. Default RX0, or RX256."),
  outputsAt: z
    .string()
    .optional()
    .describe("The CPU's relay for slave 1's first output. Default RY0, or RY256."),
  profile: profile.optional().describe("Changes to the wire profile."),
}) satisfies z.ZodType<RemoteConfig>;
