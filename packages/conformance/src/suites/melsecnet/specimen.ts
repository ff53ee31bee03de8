import { cpuLayout, DeviceMemory } from "@fieldloom/core/internal";
import { type LinkParameters, MelsecnetMaster, MelsecnetSlave, REMOTE_IO } from "@fieldloom/melsecnet";
import type { Fixture, Specimen } from "../../suite.js";
import { entriesOf, modeOf } from "./link.js";
import type { Settings, SlaveSettings } from "./settings.js";

const LAYOUTS = { local: cpuLayout("A3A"), "old-local": cpuLayout("A3N"), remote: REMOTE_IO };

function parametersOf(settings: Settings): LinkParameters {
  const [master, ...slaves] = entriesOf(settings).map(
    ({ areas: { down, up, outputs, inputs, ...ranges } }, station) => ({
      ...ranges,
      kind: settings.slaves[station - 1]?.kind,
      outputs: outputs && { ...outputs, atSlave: down?.first ?? 0 },
      inputs: inputs && { ...inputs, atSlave: up?.first ?? 0 },
    }),
  );
  return {
    mode: modeOf(settings),
    retries: settings.retries,
    stationDelays: settings.stationDelays,
    master,
    slaves,
  };
}

/** Anything but `result` is the address of one word. */
function fixtureOf(memory: DeviceMemory, request: (address: string) => Promise<Uint16Array>): Fixture {
  let result: unknown;
  return {
    act: (action, { address, value }) => {
      if (action === "set") {
        memory.span(address as string).writeWords([value as number]);
        return;
      }
      result = "waiting";
      void request(address as string).then(
        (words) => (result = [...words]),
        () => (result = "failed"),
      );
    },
    read: (name) => (name === "result" ? result : memory.span(name).read(0, 16)),
  };
}

export function ownSlave({ station, slaves, onFault, profile }: SlaveSettings): Specimen {
  const memory = new DeviceMemory(LAYOUTS[slaves[station - 1].kind], () => 0);
  const slave = new MelsecnetSlave({ station, memory, onFault, profile });
  return { endpoint: slave.endpoint, fixture: fixtureOf(memory, (address) => slave.readMaster(address)) };
}

export function ownMaster(settings: Settings): Specimen {
  const memory = new DeviceMemory(LAYOUTS.local, () => 0);
  const master = new MelsecnetMaster({
    memory,
    parameters: parametersOf(settings),
    profile: settings.profile,
  });
  return { endpoint: master.endpoint, fixture: fixtureOf(memory, (address) => master.read(1, address)) };
}
