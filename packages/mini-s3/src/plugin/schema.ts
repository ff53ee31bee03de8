import { z } from "zod";
import type { MasterOptions } from "../master/master.js";
import { FAULT_MODES, MAX_RETRIES } from "../master/roster.js";
import { DEFAULT_PROFILE, type ProfileOverrides, WORD_PROTOCOLS } from "../profile.js";
import { MAX_STATIONS, type UnitSpec } from "../units.js";

export interface UnitConfig extends Partial<UnitSpec> {
  readonly name: string;
  readonly onFault?: "off" | "hold";
}

export interface TransferConfig {
  readonly from: string;
  readonly to: string;
  readonly every?: string;
  readonly when?: string;
}

export interface LoopConfig extends Pick<MasterOptions, "mode" | "retries"> {
  readonly master: string;
  readonly units: readonly UnitConfig[];
  readonly inputsAt?: string;
  readonly outputsAt?: string;
  readonly faultyAt?: string;
  readonly restartOn?: string;
  readonly transfers?: readonly TransferConfig[];
  readonly profile?: ProfileOverrides;
}

const MAX_TRANSFERS = 256;

const codes = (defaults: Record<string, number>): z.ZodType<Record<string, number | undefined> | undefined> =>
  z
    .strictObject(Object.fromEntries(Object.keys(defaults).map((key) => [key, z.int().optional()])))
    .optional();

const profile = z.strictObject({
  flag: z.array(z.int()).optional(),
  header: z.boolean().optional(),
  bitOrder: z.enum(["lsb-first", "msb-first"]).optional(),
  parity: z.enum(["odd", "even"]).optional(),
  refreshStatus: z.literal([0, 1]).optional(),
  typeCodes: codes(DEFAULT_PROFILE.typeCodes),
  controlCodes: codes(DEFAULT_PROFILE.controlCodes),
  commandCodes: codes(DEFAULT_PROFILE.commandCodes),
  resultCodes: codes(DEFAULT_PROFILE.resultCodes),
  repeatUs: z.number().optional(),
  stationUs: z.number().optional(),
  terminalUs: z.number().optional(),
});

const unit = z.strictObject({
  name: z.string().describe("The unit becomes a station of this name."),
  station: z
    .int()
    .optional()
    .describe("Its first station number. Default: the next after the unit before it."),
  inputs: z.int().optional().describe("Input points: 8, 16, 24 or 32."),
  outputs: z.int().optional().describe("Output points: 8, 16, 24 or 32."),
  terminal: z.enum(WORD_PROTOCOLS).optional().describe("Makes it a remote terminal with this word protocol."),
  onFault: z
    .enum(["off", "hold"])
    .optional()
    .describe("What outputs do once the master is lost. Default off."),
});

const transfer = z.strictObject({
  from: z.string(),
  to: z.string(),
  every: z.string().optional().describe("The period. Default 100ms."),
  when: z
    .string()
    .optional()
    .describe("A relay of the master that requests one transfer, and is reset after it."),
});

export const schema = z.strictObject({
  master: z.string().describe("The CPU that holds the master."),
  units: z.array(unit).min(1).max(MAX_STATIONS).describe("In the order of the cable."),
  inputsAt: z.string().optional().describe("The master's device for station 1's inputs. Default X0."),
  outputsAt: z.string().optional().describe("The master's device for station 1's outputs. Default Y0."),
  faultyAt: z.string().optional().describe("The first of the master's relays that show faulty stations."),
  restartOn: z.string().optional().describe("A relay of the master that lets locked-out units return."),
  mode: z.enum(FAULT_MODES).optional().describe("What a fault leads to. Default auto-return."),
  retries: z.int().min(0).max(MAX_RETRIES).optional().describe("Default 5."),
  transfers: z
    .array(transfer)
    .max(MAX_TRANSFERS)
    .optional()
    .describe("FROM and TO requests that run by themselves."),
  profile: profile.optional().describe("Changes to the wire profile."),
}) satisfies z.ZodType<LoopConfig>;
