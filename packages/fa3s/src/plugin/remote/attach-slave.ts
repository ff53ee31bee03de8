import type { AttachContext } from "@fieldloom/core/internal";
import { Fa3sSlave } from "../../slave/slave.js";
import type { Handover } from "./attach-master.js";
import type { PlannedRemote, PlannedSlave } from "./plan.js";

/** Joins a slave to its station's X, Y and lamps. */
export function attachSlave(
  planned: PlannedSlave,
  { points, profile }: PlannedRemote,
  context: AttachContext,
  handover: Handover,
): Fa3sSlave {
  const { name, station, onFault } = planned;
  const slave = new Fa3sSlave({ name, station, onFault, points, profile });
  const { responder } = slave;

  const inputs = planned.inputs && context.span(planned.inputs.slave);
  if (inputs) context.follow(inputs, () => slave.setInputs(inputs.read()));
  const outputs = planned.outputs && {
    span: context.span(planned.outputs.slave),
    inflow: context.inflow(planned.outputs.slave, planned.outputs.cpu),
  };
  const lamps = context.span(planned.lamps);

  // The master sends what it was handed last, which may be a scan old. The next outputs that this slave
  // takes are no older than those that the master holds as it replies.
  let sampledUs = handover.atUs;
  responder.onReply = () => {
    sampledUs = handover.atUs;
  };
  responder.onUpdate = () => {
    const { flaw } = responder;
    lamps.write((responder.runLamp ? 0b01 : 0) | (flaw?.quality === "bad" ? 0 : 0b10));
    outputs?.span.write(responder.outputs);
    if (flaw) outputs?.inflow.lost(flaw);
    else outputs?.inflow.arrived(context.clock.nowUs - sampledUs);
  };
  return slave;
}
