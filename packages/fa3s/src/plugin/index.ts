import type { MemoryLayout, NetworkPlan, PlanContext } from "@fieldloom/core";
import type { ZodObject } from "zod";
import { CPU } from "./memory.js";
import { planRemoteIo } from "./remote/index.js";
import { remoteSchema } from "./remote/schema.js";
import { planUserPort } from "./user/index.js";
import { userSchema } from "./user/schema.js";

/** What `@fieldloom/plant` needs to run FA-3S remote I/O from a plant file. */
export const fa3s: {
  readonly name: string;
  readonly schema: ZodObject;
  readonly cpus: readonly MemoryLayout[];
  plan(config: unknown, context: PlanContext): NetworkPlan | undefined;
} = { name: "fa3s", schema: remoteSchema, cpus: [CPU], plan: planRemoteIo };

/** The same for the CPU's user-defined communication with a reader, a scale or the like. */
export const fa3sUser: {
  readonly name: string;
  readonly schema: ZodObject;
  readonly isFarEndOutside: boolean;
  plan(config: unknown, context: PlanContext): NetworkPlan | undefined;
} = { name: "fa3s-user", schema: userSchema, isFarEndOutside: true, plan: planUserPort };
