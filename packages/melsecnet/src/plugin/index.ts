import type { KeyPath, NetworkPlan, PlanContext } from "@fieldloom/core";
import { type ZodObject, z } from "zod";

/** What `@fieldloom/plant` needs to run this protocol from a plant file. */
export const melsecnet: {
  readonly name: string;
  readonly schema: ZodObject;
  plan(config: unknown, context: PlanContext): NetworkPlan | undefined;
} = {
  name: "melsecnet",
  schema: z.strictObject({}),
  plan: (_config, context) => void context.problem([] as KeyPath, "melsecnet cannot run yet"),
};
