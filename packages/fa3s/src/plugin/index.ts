import type { KeyPath, NetworkPlan, PlanContext } from "@fieldloom/core";
import { type ZodObject, z } from "zod";

/** What `@fieldloom/plant` needs to run this protocol from a plant file. */
export const fa3s: {
  readonly name: string;
  readonly schema: ZodObject;
  plan(config: unknown, context: PlanContext): NetworkPlan | undefined;
} = {
  name: "fa3s",
  schema: z.strictObject({}),
  plan: (_config, context) => void context.problem([] as KeyPath, "fa3s cannot run yet"),
};
