import type { AttachContext, AttachedNetwork, NetworkPlan, PlanContext } from "@fieldloom/core/internal";
import { SYMBOL_RATE, serialDefaults } from "../../wire/timing.js";
import { attachMaster, type Handover } from "./attach-master.js";
import { attachSlave } from "./attach-slave.js";
import { describeRemote, type PlannedRemote, planRemote } from "./plan.js";
import type { RemoteConfig } from "./schema.js";
import { diagnose, passages, stationStatuses } from "./status.js";

const membersOf = ({ cpu, slaves }: PlannedRemote): string[] => [cpu, ...slaves].map(({ name }) => name);

function attach(remote: PlannedRemote, context: AttachContext): AttachedNetwork {
  const handover: Handover = { atUs: Number.NEGATIVE_INFINITY };
  const master = context.hosts(remote.cpu.name) ? attachMaster(remote, context, handover) : undefined;
  const slaves = remote.slaves.map((slave) =>
    context.hosts(slave.name) ? attachSlave(slave, remote, context, handover) : undefined,
  );
  const parts = [master, ...slaves];
  return {
    members: membersOf(remote).flatMap((station, index) => {
      const endpoint = parts[index]?.endpoint;
      return endpoint ? { station, endpoint } : [];
    }),
    buffers: new Map(),
    status: () => ({
      stations: stationStatuses(remote, { master, slaves }),
      diagnosis: diagnose(remote, { master, slaves }),
      forward: passages(remote, { master, slaves }),
      retries: master?.cycle.roster.retried,
    }),
  };
}

/** `config` has passed the schema. */
export function planRemoteIo(config: unknown, context: PlanContext): NetworkPlan | undefined {
  const remote = planRemote(config as RemoteConfig, context);
  return (
    remote && {
      members: membersOf(remote),
      symbolRate: SYMBOL_RATE,
      topology: "bus",
      serial: serialDefaults(remote.profile),
      description: describeRemote(remote),
      attach: (attachContext) => attach(remote, attachContext),
    }
  );
}
