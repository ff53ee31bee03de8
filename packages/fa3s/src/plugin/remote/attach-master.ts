import { type AttachContext, messageOf } from "@fieldloom/core/internal";
import { Fa3sMaster } from "../../master/master.js";
import type { SlaveRecord } from "../../master/record.js";
import type { PlannedRemote } from "./plan.js";

/** When the CPU last handed its outputs to the master. It never has if another process plays it. */
export interface Handover {
  atUs: number;
}

/** Returns a function that shows the two read-only registers, with these slaves' bits kept off in the first. */
function attachControl(
  remote: PlannedRemote,
  master: Fa3sMaster,
  context: AttachContext,
): (without: number) => void {
  const status = context.span(remote.control.status);
  const error = context.span(remote.control.error);
  const command = context.span(remote.control.command);
  context.follow(command, () => {
    const [word, flaw] = [command.read(), command.flaw()];
    if (word === 0) return;
    // It is write-only, and a command that is refused must not take effect later.
    command.write(0);
    command.mark(undefined);
    const refuse = (message: string): void =>
      master.cycle.roster.emit({ kind: "error", code: "bad-command", message });
    try {
      if (flaw) refuse(`command ${word} is ignored, since it is ${flaw.quality}: ${flaw.reason}`);
      else master.command(word);
    } catch (thrown) {
      refuse(messageOf(thrown));
    }
  });
  return (without) => {
    status.write(master.statusRegister & ~without);
    error.write(master.errorRegister);
  };
}

/**
 * At END the CPU takes the inputs of the last refresh, hands over its outputs and starts the next. If the
 * last is not over, a synchronous END waits for it, and an asynchronous one leaves it for the next END.
 */
function atEveryEnd(
  remote: PlannedRemote,
  master: Fa3sMaster,
  context: AttachContext,
  exchange: () => void,
): void {
  const cpu = context.cpu(remote.cpu.name);
  let isBusy = false;
  let release: (() => void) | undefined;
  const refreshed = (): void => {
    isBusy = false;
    if (release) end.set(context.clock.nowUs);
  };
  // By timer, so that what the scan wrote has passed through the wires first.
  const end = context.clock.timer(() => {
    if (isBusy) return;
    release?.();
    release = undefined;
    isBusy = true;
    exchange();
    master.cycle.request(refreshed, context.clock.nowUs);
  });
  master.cycle.isPaced = true;
  cpu.atEnd(() => {
    if (remote.config.scan === "synchronous") release = cpu.hold();
    if (!isBusy) end.set(context.clock.nowUs);
  });
}

/** Joins a master module to its CPU's devices. */
export function attachMaster(remote: PlannedRemote, context: AttachContext, handover: Handover): Fa3sMaster {
  const { slaves, points, profile } = remote;
  const { recovery, partial, retries } = remote.config;
  const master = new Fa3sMaster({ slaves, points, profile, recovery, partial, retries });
  const { cycle } = master;

  const outputs = new Uint32Array(cycle.outputs.length);
  for (const { outputs: image, station, onFault } of slaves) {
    if (!image) continue;
    context.followOutputs(image.cpu, onFault, (value) => {
      outputs[station - 1] = value;
    });
  }
  const inputs = slaves.flatMap(({ inputs: image, station }) => {
    if (!image) return [];
    const record = cycle.roster.slaves.find((slave) => slave.station === station) as SlaveRecord;
    return { record, span: context.span(image.cpu), inflow: context.inflow(image.cpu, image.slave) };
  });
  const showControl = attachControl(remote, master, context);

  // A flaw shows at once. Data, and with it a recovery, waits for END. So does a slave's status bit, since
  // it is the interlock for that data.
  let unusable = 0;
  cycle.onUpdate = () => {
    for (const { record, inflow } of inputs) {
      // Until END brings new data, the CPU holds what it had before the fault. That is not merely stale.
      const staysBad = record.flaw?.quality === "stale" && (unusable & record.bit) !== 0;
      if (record.flaw && !staysBad) inflow.lost(record.flaw);
    }
    unusable |= cycle.roster.where(({ flaw }) => flaw?.quality === "bad");
    showControl(unusable);
  };
  cycle.onUpdate();
  atEveryEnd(remote, master, context, () => {
    const { nowUs } = context.clock;
    for (const { record, span, inflow } of inputs) {
      if (record.flaw) continue;
      span.write(record.inputs);
      inflow.arrived(nowUs - record.sampledUs);
    }
    unusable &= cycle.roster.where(({ flaw }) => flaw !== undefined);
    showControl(unusable);
    cycle.outputs.set(outputs);
    handover.atUs = nowUs;
  });
  return master;
}
