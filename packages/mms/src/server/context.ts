import { FieldloomError, messageOf } from "@fieldloom/core/internal";
import type { Link } from "../association/link.js";
import type { Negotiated } from "../association/options.js";
import { MmsServiceError } from "../errors.js";
import type { ServiceError } from "../wire/codes.js";
import type { RequestOf, ResponseOf, Service } from "../wire/services.js";
import type { Objects } from "./objects.js";
import type { VmdChange } from "./vmd.js";

/** What the services of one open association share. */
export interface Context {
  readonly objects: Objects;
  readonly link: Link;
  readonly terms: Negotiated;
  readonly peer: string;
  /** Runs once the response to the present request has gone. */
  afterwards(step: () => void): void;
  log(kind: "error" | "notice", code: string, message: string): void;
}

export type Handlers = {
  readonly [S in Service]?: (request: RequestOf<S>) => ResponseOf<S> | Promise<ResponseOf<S>>;
};

export function audit({ objects, peer }: Context, change: Omit<VmdChange, "peer">): void {
  objects.vmd.audit?.({ peer, ...change });
}

/** Audits a step if it throws. */
export function auditFailure<T>(
  context: Context,
  changes: readonly Omit<VmdChange, "peer">[],
  step: () => T,
): T {
  try {
    return step();
  } catch (thrown) {
    const error =
      thrown instanceof MmsServiceError
        ? { code: thrown.code, description: thrown.description }
        : { code: "outcome-unknown", description: messageOf(thrown) };
    for (const change of changes) audit(context, { ...change, error });
    throw thrown;
  }
}

/** What a client is told of something thrown. A fault of the VMD's own is logged, and its text kept back. */
export function errorFor(thrown: unknown, context: Context): ServiceError {
  const visible = (text: string | undefined): string | undefined =>
    text?.replace(/[^ -~]/g, "?").slice(0, 200);
  if (thrown instanceof MmsServiceError) {
    const { errorClass, code, description, programState } = thrown;
    return {
      errorClass,
      code: code as ServiceError["code"],
      description: visible(description),
      programState,
    };
  }
  context.log("error", "vmd-fault", messageOf(thrown));
  const description = thrown instanceof FieldloomError ? visible(thrown.message) : undefined;
  return { errorClass: "vmd-state", code: "vmd-operational-problem", description };
}
