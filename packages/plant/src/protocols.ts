import { bx5 } from "@fieldloom/bx5/internal";
import { computerLink, frame1e } from "@fieldloom/computer-link/internal";
import type { MemoryLayout, NetworkPlan, PlanContext, WireKind } from "@fieldloom/core/internal";
import { fa3s, fa3sUser } from "@fieldloom/fa3s/internal";
import { melsecnet } from "@fieldloom/melsecnet/internal";
import { miniS3 } from "@fieldloom/mini-s3/internal";
import type { ZodObject } from "zod";

export interface Protocol {
  readonly name: string;
  /** The keys of its networks in a plant file, other than `protocol` and `line`. */
  readonly schema: ZodObject;
  /** How its bytes are explained. */
  readonly wire: WireKind;
  /** CPU types that it brings with it, named in capitals. */
  readonly cpus?: readonly MemoryLayout[];
  /** Members after the first stand in for outside equipment. On a real line they are played only when asked for. */
  readonly isFarEndOutside?: boolean;
  plan(config: unknown, context: PlanContext): NetworkPlan | undefined;
}

/** The only place above the protocol packages that names them. */
export const PROTOCOLS: readonly Protocol[] = [miniS3, melsecnet, bx5, fa3s, fa3sUser, computerLink, frame1e];
