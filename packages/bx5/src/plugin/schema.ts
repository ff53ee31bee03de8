import { z } from "zod";
import type { ProfileOverrides } from "../profile.js";
import { POINTS, type Points } from "../unit.js";

export interface LinkConfig {
  readonly points: Points;
  readonly sender: string;
  readonly receiver: string;
  readonly onFault?: "off" | "hold";
  readonly profile?: ProfileOverrides;
}

const shape = z.array(z.int()).optional();

const profile = z.strictObject({
  pulseUs: z.number().optional(),
  tolerance: z.number().optional(),
  bitOrder: z.enum(["lsb-first", "msb-first"]).optional(),
  sync: shape,
  oddSync: shape,
  endMark: z.int().optional(),
  reply: shape,
  serviceUs: z.number().optional(),
  noSignalCycles: z.int().optional(),
});

export const schema = z.strictObject({
  points: z.literal(POINTS).describe("How many points the link carries."),
  sender: z.string().describe("The input unit becomes a station of this name."),
  receiver: z.string().describe("The output unit becomes a station of this name."),
  onFault: z
    .enum(["off", "hold"])
    .optional()
    .describe("What the outputs do in error: LOAD OFF or HOLD. Default off."),
  profile: profile.optional().describe("Changes to the wire profile."),
}) satisfies z.ZodType<LinkConfig>;
