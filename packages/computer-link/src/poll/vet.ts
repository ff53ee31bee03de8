import { upperHex } from "@fieldloom/core/internal";
import type { Call, Outcome, Requester } from "../client/requester.js";
import { isFxCode } from "../devices.js";
import { ComputerLinkError } from "../errors.js";
import { changesPlc } from "../operation.js";
import { isAboutPoints } from "./blocks.js";
import type { PolledPlc } from "./polled-plc.js";

/** A CPU that will not name its type is taken at the plant file's word. */
function objectionTo(outcome: Outcome): ComputerLinkError | undefined {
  if (outcome instanceof ComputerLinkError) return isAboutPoints(outcome) ? undefined : outcome;
  if (!isFxCode(outcome[0])) return undefined;
  const message = `type code ${upperHex(outcome[0], 2)}H is that of an FX CPU, which counts X and Y in octal and is not supported`;
  return new ComputerLinkError("bad-reply", message);
}

/** Asks for the CPU's type first, where that is due: an FX would answer the call, but about other points. */
export function submitVetted(requester: Requester, plc: PolledPlc, call: Call): void {
  const done = (outcome: Outcome): void => {
    const objection = objectionTo(outcome);
    if (objection === undefined) {
      plc.isVetted = !(outcome instanceof ComputerLinkError && outcome.code === "cpu-unavailable");
      requester.submit(call);
    } else if (changesPlc(call.operation)) {
      const details = { deviceCode: objection.deviceCode, cause: objection };
      call.done(new ComputerLinkError(objection.code, `nothing was sent: ${objection.message}`, details));
    } else call.done(objection);
  };
  const isDue = requester.hasCpuType && !plc.isVetted;
  requester.submit(isDue ? { route: call.route, operation: { kind: "cpu-type" }, done } : call);
}
