import type { DeviceMemory } from "@fieldloom/core/internal";
import { areaText } from "../parameters.js";
import type { ProfileOverrides } from "../profile.js";
import type { Host } from "./image.js";

/** What a master and a slave both take. */
export interface StationOptions {
  /** The CPU's devices. The link refresh keeps their values and their quality. */
  readonly memory: DeviceMemory;
  /** `auto`, the default, refreshes in every link scan. With `manual`, call `refresh` at the END of each program scan; there is no watchdog, so the last data is sent until you do. */
  readonly refresh?: "auto" | "manual";
  /** Whether the CPU is in RUN. In STOP its Y is sent as off. Default: always. */
  readonly isRunning?: () => boolean;
  /** Changes to the wire profile. */
  readonly profile?: ProfileOverrides;
  /** @internal */
  readonly plant?: Pick<Host, "isDriven" | "inflow">;
}

export function hostOf(options: StationOptions): Host {
  const { memory, refresh, isRunning = () => true, plant } = options;
  return {
    memory,
    refreshesItself: refresh !== "manual",
    isRunning,
    isDriven: () => false,
    inflow: ({ target }) => {
      const span = memory.span(areaText(target));
      return { arrived: () => span.mark(undefined), lost: (flaw) => span.mark(flaw) };
    },
    ...plant,
  };
}
