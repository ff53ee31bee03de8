import type { NetworkStatus } from "@fieldloom/plant";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Status } from "../../src/api.js";
import { live } from "../live/live.js";
import type { Pulse } from "../live/pulse.js";
import { Badge } from "../parts/sign.js";
import { linkTo } from "../route.js";
import { Diagram } from "./diagram.js";
import { faultsOf, partsOf } from "./faults.js";
import { Figures } from "./figures.js";
import { membersOf, verdictOf } from "./health.js";
import { Inspector } from "./inspector.js";

/** With more stations than this, a network takes the whole width. */
const NARROW = 8;

export function NetworkCard({ network, status }: { network: NetworkStatus; status: Status }): VNode {
  const [selected, setSelected] = useState<number>();
  const { name, protocol, topology, line } = network;
  const members = membersOf(network, status);
  const faults = faultsOf(network, members, status.faults);
  const { tone, text } = verdictOf(network, members);
  const shape = topology === "loop" && members.length === 2 ? "pair" : topology.replace("-", " ");
  const about = `${protocol} · ${shape} · ${line ? line.url : "simulated"}`;
  return (
    <section
      class={`card network ${tone}${members.length > NARROW ? " wide" : ""}`}
      aria-label={`Network ${name}`}
    >
      <header>
        <h2>{name}</h2>
        <span class="quiet about" title={about}>
          {about}
        </span>
        <a href={linkTo("frames", name)}>Frames</a>
      </header>
      <p class="verdict">
        <Badge tone={tone === "normal" && !live.isLive ? "unknown" : tone}>
          {live.isLive ? "" : "Last known: "}
          {text || `${members.length} stations, no fault reported`}
        </Badge>
      </p>
      <div class="drawing">
        <Diagram
          network={network}
          members={members}
          faults={faults}
          selected={selected}
          onSelect={setSelected}
        />
      </div>
      <Inspector
        network={network}
        part={selected === undefined ? undefined : partsOf(network, members)[selected]}
        faults={faults}
        refusal={line ? "this line is real" : status.refusals.faults}
      />
      <Figures network={network} pulse={live.pulses.get(name) as Pulse} />
    </section>
  );
}
