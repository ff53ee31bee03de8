import type { ProgramStatus, StationStatus, StepStatus } from "@fieldloom/plant";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Status } from "../src/api.js";
import type { ViewProps } from "./app.js";
import { folded, plural, searchFor } from "./format.js";
import { live } from "./live/live.js";
import { type Lamp, lampOf } from "./networks/health.js";
import { Check, Search } from "./parts/controls.js";
import { Badge, isAbnormal, Sign } from "./parts/sign.js";
import { Clipped, type Column, Table } from "./parts/table.js";
import { linkTo } from "./route.js";

const PROGRAMS_SHOWN = 8;
/** Of a longer program, the overview shows the active steps alone. */
const STEPS_SHOWN = 12;

const NOTATIONS: Readonly<Record<ProgramStatus["notation"], string>> = {
  net: "sequence net",
  sfc: "function chart",
  machines: "state machines",
  list: "instruction list",
  scan: "scan function",
};

interface Row extends Lamp {
  readonly station: StationStatus;
  readonly networks: string;
}

function rowsOf({ stations, networks }: Status): Row[] {
  const links = networks.flatMap((network) => network.stations);
  const members = networks.map(({ cables }) => new Set(cables.flatMap(({ from, to }) => [from, to])));
  return stations.map((station) => {
    const own = links.filter(({ name }) => name === station.name);
    return {
      station,
      networks: networks
        .flatMap(({ name }, index) => (members[index].has(station.name) ? name : []))
        .join(", "),
      ...lampOf(station, own.find(({ healthy }) => !healthy) ?? own[0]),
    };
  });
}

function programText({ program }: StationStatus): string {
  const active = program?.steps.flatMap(({ name, active }) => (active ? name : [])).join(", ");
  return program ? NOTATIONS[program.notation] + (active ? `: ${active}` : "") : "";
}

const COLUMNS: readonly Column<Row>[] = [
  { title: "Station", name: "name", cell: ({ station }) => <Clipped text={station.name} /> },
  { title: "Type", name: "source optional", cell: ({ station }) => <Clipped text={station.type} /> },
  { title: "Networks", name: "networks-of optional", cell: ({ networks }) => <Clipped text={networks} /> },
  {
    title: "State",
    name: "code",
    cell: ({ tone, state }) => (
      <Badge tone={live.isLive ? tone : "unknown"}>{live.isLive ? state : `was ${state}`}</Badge>
    ),
  },
  { title: "Detail", name: "message", cell: ({ detail }) => <Clipped text={detail} /> },
  { title: "Program", name: "program", cell: ({ station }) => <Clipped text={programText(station)} /> },
];

/** A line for each block or machine. Active steps are filled. */
function Steps({ steps }: { steps: readonly StepStatus[] }): VNode {
  const held = steps.filter((step) => step.held !== undefined);
  return (
    <>
      {[...new Set(steps.map(({ group }) => group))].map((group) => (
        <ul class="steps" key={group} aria-label={group ?? "Steps"}>
          {group !== undefined && <li class="group">{group}</li>}
          {steps
            .filter((step) => step.group === group)
            .map(({ name, active, held }) => (
              <li
                key={name}
                aria-current={active ? "step" : undefined}
                class={held === undefined ? "" : "warning"}
              >
                {held !== undefined && <Sign tone="warning" />}
                {name}
              </li>
            ))}
        </ul>
      ))}
      {held.map(({ name, group, held }) => (
        <p class="held" key={`${group} ${name}`}>
          {name} is held: {held}
        </p>
      ))}
    </>
  );
}

export function Programs({ status }: { status: Status }): VNode | null {
  const programs = status.stations.flatMap(({ name, program }) =>
    program?.steps.length ? { name, ...program } : [],
  );
  if (programs.length === 0) return null;
  return (
    <section class="card sequences" aria-label="Active steps">
      <header>
        <h2>Active steps</h2>
        <a href={linkTo("stations")}>Stations</a>
      </header>
      <div>
        {programs.slice(0, PROGRAMS_SHOWN).map(({ name, notation, steps }) => (
          <div class="sequence" key={name}>
            <p>
              <b>{name}</b> <span class="quiet">{NOTATIONS[notation]}</span>
            </p>
            <Steps steps={steps.length > STEPS_SHOWN ? steps.filter(({ active }) => active) : steps} />
          </div>
        ))}
      </div>
      {programs.length > PROGRAMS_SHOWN && (
        <footer class="quiet">{programs.length - PROGRAMS_SHOWN} more are listed under Stations.</footer>
      )}
    </section>
  );
}

export function StationsView({ status }: ViewProps): VNode {
  const [search, setSearch] = useState("");
  const [onlyAbnormal, setOnlyAbnormal] = useState(false);
  const [name, setName] = useState<string>();
  const matches = searchFor(search);
  const rows = rowsOf(status).filter(
    ({ station, networks, tone, state }) =>
      (!onlyAbnormal || isAbnormal(tone)) &&
      matches(folded(`${station.name} ${station.type} ${networks} ${state}`)),
  );
  const selected = rows.find(({ station }) => station.name === name);
  return (
    <section class="card fill">
      <div class="toolbar">
        <Search
          label="Search stations"
          hint="Name, type, network or state"
          value={search}
          onChange={setSearch}
        />
        <Check label="Abnormal only" value={onlyAbnormal} onChange={setOnlyAbnormal} />
        <span class="quiet tally">{plural(rows.length, "station")}</span>
      </div>
      <Table
        label="Stations"
        columns={COLUMNS}
        rows={rows}
        empty="No station matches."
        selected={selected}
        onSelect={({ station }) => setName(station.name)}
      />
      {selected && (
        <footer>
          <p>
            <b>{name}</b>{" "}
            {[selected.station.type, selected.state, selected.detail].filter(Boolean).join(" · ")}
          </p>
          <Steps steps={selected.station.program?.steps ?? []} />
        </footer>
      )}
    </section>
  );
}
