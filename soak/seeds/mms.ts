// The gateway's MMS server and our client, on one more cable of the plant's own bus.
import { MmsClient, MmsServer } from "@fieldloom/mms";
import type { SimulatedPlant } from "@fieldloom/plant";
import type { SimulatedBus } from "@fieldloom/sim";
import { plantVmd } from "../../packages/gateway/src/mms/vmd.js";
import { MMS_TIMES } from "./paths.js";

export interface MmsLink {
  readonly client: MmsClient;
  /** The latest of the client's watch. */
  watched: { value: number; quality: string };
}

export function joinMms(plant: SimulatedPlant): MmsLink {
  // A plant does not export its bus, since a gateway's servers keep real time.
  const { bus } = plant as SimulatedPlant & { bus: SimulatedBus };
  const server = new MmsServer(plantVmd(plant, {}, () => {}));
  const client = new MmsClient(bus.clock, MMS_TIMES);
  const members = [
    { station: "gateway", endpoint: server.endpoint() },
    { station: "scada", endpoint: client.endpoint },
  ];
  bus.addNetwork({ name: "mms", symbolRate: 10e6, members });
  const link: MmsLink = { client, watched: { value: 0, quality: "bad" } };
  client.watch([{ address: { symbolic: "line/X0:i16" } }], (_, result) => {
    link.watched =
      result.type === "integer"
        ? { value: Number(result.value), quality: "good" }
        : { value: 0, quality: "bad" };
  });
  return link;
}
