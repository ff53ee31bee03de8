import type { KeyPath, NetworkPlan, PlanContext } from "@fieldloom/core";
import { type ZodObject, z } from "zod";

/** What `@fieldloom/plant` needs to run this protocol from a plant file. */
export const bx5: {
  readonly name: string;
  readonly schema: ZodObject;
  plan(config: unknown, context: PlanContext): NetworkPlan | undefined;
} = {
  name: "bx5",
  schema: z.strictObject({}),
  plan: (_config, context) => void context.problem([] as KeyPath, "bx5 cannot run yet"),
};
