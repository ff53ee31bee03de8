import type { Vmd, VmdStatus } from "@fieldloom/mms";
import type { Plant } from "@fieldloom/plant";

const POLL_MS = 200;

function statusOf(plant: Plant): VmdStatus {
  const { stations, networks } = plant.status();
  const hosted = stations.filter(({ state }) => state !== "elsewhere");
  const isWhole =
    hosted.every(({ state }) => state === "running" || state === "polled") &&
    networks.every((network) => network.stations.every(({ healthy }) => healthy));
  const isDead = hosted.every(({ state }) => state === "off" || state === "error");
  return {
    logical: "state-changes-allowed",
    physical: isWhole ? "operational" : isDead ? "inoperable" : "partially-operational",
  };
}

/** The plant's health as a VMD's status. It is polled only while a client listens. */
export function plantStatus(plant: Plant): Pick<Vmd, "status" | "watchStatus"> {
  const listeners = new Set<(status: VmdStatus) => void>();
  let timer: NodeJS.Timeout | undefined;
  let last = statusOf(plant);
  const poll = (): VmdStatus => {
    const status = statusOf(plant);
    if (status.physical !== last.physical) for (const listener of listeners) listener(status);
    last = status;
    return status;
  };
  return {
    // What one client has been told is what the next change is measured from.
    status: poll,
    watchStatus: (listener) => {
      if (listeners.add(listener).size === 1) {
        last = statusOf(plant);
        timer = setInterval(poll, POLL_MS);
      }
      return () => {
        if (listeners.delete(listener) && listeners.size === 0) clearInterval(timer);
      };
    },
  };
}
