import { z } from "zod";
import { MAX_PC, MAX_STATION } from "../operation.js";

const plc = z.strictObject({
  name: z.string().describe("The PLC becomes a station of this name."),
  cpu: z.string().describe("Its CPU type, such as A3A."),
  station: z.int().min(0).max(MAX_STATION).optional().describe("The module's station number. Default 0."),
  pc: z
    .int()
    .min(0)
    .max(MAX_PC)
    .optional()
    .describe("Its number on the MELSECNET behind the module. Default: the module's own CPU."),
  onFault: z
    .enum(["off", "hold"])
    .optional()
    .describe("What a wired relay does while its source is bad. Default off."),
});

const scanGroup = z.strictObject({
  every: z.string().describe("How often the points are read."),
  points: z.array(z.string()).min(1).describe("Addresses or ranges, such as press/D0..D9."),
});

const common = {
  every: z
    .string()
    .optional()
    .describe("How often tags and wires outside the scan groups are read. Default 1s."),
  scanGroups: z.array(scanGroup).max(64).optional(),
  maxGap: z
    .int()
    .min(0)
    .optional()
    .describe("The most unwanted words to read between two wanted ones. Default: no limit."),
  timeout: z.string().optional().describe("What a PLC may take over a request. Default 500ms."),
  retries: z.int().min(0).max(32).optional().describe("Further tries before a PLC is demoted. Default 2."),
};

export const linkSchema = z.strictObject({
  plcs: z.array(plc).min(1).describe("The real PLCs that the line reaches."),
  format: z
    .literal([1, 2, 3, 4])
    .optional()
    .describe("The protocol format of the modules' mode switch. Default 1."),
  sum: z.boolean().optional().describe("Whether the modules' sum check is on. Default true."),
  wait: z.string().optional().describe("How long a module holds each reply back, up to 150ms. Default 0ms."),
  ...common,
});

export const schema1e = z.strictObject({
  plcs: z
    .array(plc.omit({ station: true }))
    .min(1)
    .describe("The real PLCs that the Ethernet module reaches."),
  encoding: z.enum(["binary", "ascii"]).optional().describe("As the module is set. Default binary."),
  ...common,
});

export type LineConfig = z.infer<typeof linkSchema> &
  Pick<z.infer<typeof schema1e>, "encoding"> & { readonly line?: string };
