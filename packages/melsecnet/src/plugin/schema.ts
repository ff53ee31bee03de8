import { z } from "zod";
import { LINK_MODES, type LinkMode, MAX_RETRIES, MAX_SLAVES } from "../parameters.js";
import { DEFAULT_PROFILE, type ProfileOverrides } from "../profile.js";

export interface SendsConfig {
  readonly sends?: readonly string[];
  readonly secondHalf?: readonly string[];
}

export interface SlaveConfig extends SendsConfig {
  readonly local?: string;
  readonly remote?: string;
  readonly outputs?: string;
  readonly outputsAt?: string;
  readonly inputs?: string;
  readonly inputsAt?: string;
  readonly receives?: string;
  readonly onFault?: "off" | "hold";
}

export interface LinkConfig extends SendsConfig {
  readonly master: string;
  readonly slaves: readonly SlaveConfig[];
  readonly mode?: LinkMode;
  readonly retries?: number;
  readonly stationDelays?: boolean;
  readonly loopTestOn?: string;
  readonly profile?: ProfileOverrides;
}

const sends = {
  sends: z
    .array(z.string())
    .max(2)
    .optional()
    .describe("Its first half: a range of B, a range of W, or both."),
  secondHalf: z.array(z.string()).max(2).optional().describe("A further range of B, of W, or both."),
};

const slave = z.strictObject({
  local: z.string().optional().describe("A CPU under stations."),
  remote: z.string().optional().describe("A remote I/O station, which becomes a station of this name."),
  ...sends,
  outputs: z.string().optional().describe("The range of the master's Y that goes to it."),
  outputsAt: z
    .string()
    .optional()
    .describe("Where they begin there. Default: a local's X of the same number, a remote's Y0."),
  inputs: z.string().optional().describe("The range of the master's X that comes from it."),
  inputsAt: z
    .string()
    .optional()
    .describe("Where they begin there. Default: a local's Y of the same number, a remote's X0."),
  receives: z.string().optional().describe("The range of W that the master sends to a remote I/O station."),
  onFault: z
    .enum(["off", "hold"])
    .optional()
    .describe("What a remote station's outputs do once the master is lost. Default off."),
});

const profile = z.strictObject({
  broadcastAddress: z.int().optional(),
  control: z.int().optional(),
  fcsPreset: z.int().optional(),
  cmiZero: z.enum(["low-high", "high-low"]).optional(),
  kindCodes: z
    .strictObject(
      Object.fromEntries(Object.keys(DEFAULT_PROFILE.kindCodes).map((kind) => [kind, z.int().optional()])),
    )
    .optional(),
  repeatUs: z.number().optional(),
});

export const schema = z.strictObject({
  master: z.string().describe("The CPU that is the master."),
  ...sends,
  slaves: z
    .array(slave)
    .min(1)
    .max(MAX_SLAVES)
    .describe("Stations 1, 2, 3… in the order of the forward loop."),
  mode: z.enum(LINK_MODES).optional().describe("Default: the newest that the stations allow."),
  retries: z.int().min(0).max(MAX_RETRIES).optional().describe("Default 3."),
  stationDelays: z
    .boolean()
    .optional()
    .describe("Whether stations take as long as the original modules. Default true."),
  loopTestOn: z.string().optional().describe("A relay of the master that starts a loop test."),
  profile: profile.optional().describe("Changes to the wire profile."),
}) satisfies z.ZodType<LinkConfig>;
