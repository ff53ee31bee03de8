import type { NetworkStatus } from "@fieldloom/plant";
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { FrameDetails, FrameSummary } from "../../src/api.js";
import type { ViewProps } from "../app.js";
import { clockText, countText, dateText, folded, plural, searchFor } from "../format.js";
import { get } from "../live/client.js";
import { Check, Choice, Search } from "../parts/controls.js";
import { Badge } from "../parts/sign.js";
import { Clipped, type Column, Table } from "../parts/table.js";
import { linkTo } from "../route.js";
import { FrameView } from "./frame.js";
import { download, useRecording } from "./recorder.js";

const timeText = (timeMs: number): string =>
  `${clockText(timeMs)}.${String(Math.floor((timeMs % 1000) * 1000)).padStart(6, "0")}`;

/** A double loop's port 0 faces the next station. */
function wayText({ direction, port }: FrameSummary, isDouble: boolean): string {
  const fibre = (direction === "sent") === (port === 0) ? "forward" : "reverse";
  return isDouble ? `${direction}, ${fibre}` : direction;
}

const columnsFor = (isDouble: boolean): Column<FrameSummary>[] => [
  { title: "No.", name: "count", cell: ({ number }) => number },
  { title: "Time", name: "instant", cell: ({ timeMs }) => timeText(timeMs) },
  { title: "Direction", name: isDouble ? "source" : "quality", cell: (frame) => wayText(frame, isDouble) },
  { title: "Bytes", name: "age optional", cell: ({ length }) => length },
  {
    title: "Frame",
    name: "gist",
    cell: ({ error, summary }) =>
      error ? <Badge tone="alarm">{error.message}</Badge> : <Clipped text={summary} />,
  },
];

function useDetails(path: string | undefined, number: number | undefined): FrameDetails | string | undefined {
  const [details, setDetails] = useState<FrameDetails | string>();
  useEffect(() => {
    let isCurrent = true;
    if (path === undefined || number === undefined) setDetails(undefined);
    else
      get<FrameDetails>(`${path}/frames/${number}`)
        .catch((error: Error) => error.message)
        .then((found) => isCurrent && setDetails(found));
    return () => {
      isCurrent = false;
    };
  }, [path, number]);
  return details;
}

function Frames({ network, names }: { network: NetworkStatus; names: readonly string[] }): VNode {
  const [station, setStation] = useState(network.hosted[0]);
  const [search, setSearch] = useState("");
  const [errorsOnly, setErrorsOnly] = useState(false);
  const [isPaused, setPaused] = useState(false);
  const [number, setNumber] = useState<number>();
  const [failure, setFailure] = useState<string>();
  // A new filter starts a new recording. During a pause it only narrows what is held, so that nothing is lost.
  const filter = useRef({ search, errorsOnly });
  if (!isPaused) filter.current = { search, errorsOnly };
  const {
    path,
    frames: held,
    seen,
    gaps,
    problem,
  } = useRecording({ network: network.name, station, ...filter.current }, isPaused);
  const matches = searchFor(search);
  const frames = held.filter(
    ({ direction, kind, summary, error }) =>
      !isPaused ||
      ((error || !errorsOnly) && matches(folded(`${direction} ${kind} ${summary} ${error?.code ?? ""}`))),
  );
  const details = useDetails(path, number);

  const resume = (at = station): void => {
    setStation(at);
    setPaused(false);
    setNumber(undefined);
  };
  const select = (frame: FrameSummary): void => {
    setPaused(true);
    setNumber(frame.number);
  };
  const save = (): void => {
    const stamp = `${dateText(Date.now())}-${clockText(Date.now()).replaceAll(":", "")}`;
    setFailure(undefined);
    download(path as string, `${network.name}-${station}-${stamp}.pcapng`).catch((error) =>
      setFailure(error.message),
    );
  };
  const selected = frames.find((frame) => frame.number === number);
  const waiting = seen > 0 ? `None of ${plural(seen, "frame")} so far matches.` : "Listening…";

  return (
    <div class={details ? "frames open" : "frames"}>
      <section class="card fill">
        <div class="toolbar">
          <Choice
            label="Network"
            options={names}
            value={network.name}
            onChange={(name) => location.assign(linkTo("frames", name))}
          />
          <Choice label="at station" options={network.hosted} value={station} onChange={resume} />
          <Search label="Filter frames" hint="Filter by words" value={search} onChange={setSearch} />
          <Check label="Damaged only" value={errorsOnly} onChange={setErrorsOnly} />
          <span class="actions">
            <span class="quiet tally">
              {isPaused ? "Paused: " : ""}
              {countText(frames.length)} of {plural(seen, "frame")}
            </span>
            <button type="button" class="primary" onClick={() => (isPaused ? resume() : setPaused(true))}>
              {isPaused ? "Resume" : "Pause"}
            </button>
            <button type="button" disabled={held.length === 0} onClick={save}>
              Download pcapng
            </button>
          </span>
          {failure && <Badge tone="alarm">No download: {failure}</Badge>}
        </div>
        <Table
          label="Frames"
          columns={columnsFor(network.topology === "double-loop")}
          rows={frames}
          empty={problem ?? waiting}
          selected={selected}
          revealsSelected
          onSelect={select}
          rowClass={({ afterGap }) => (afterGap ? "after-gap" : "")}
        />
        {!details && (
          <footer class="quiet">
            Select a frame to pause, and to see its bytes, fields and waveform.
            {gaps > Number(isPaused) &&
              " Not all frames were heard: dashed lines mark pauses, and where the line was too fast."}
          </footer>
        )}
      </section>
      {details && (
        <section class="card" aria-label="Selected frame">
          {typeof details === "string" ? <p class="empty">{details}</p> : <FrameView frame={details} />}
        </section>
      )}
    </div>
  );
}

export function FramesView({ status: { networks }, subject }: ViewProps): VNode {
  const network = networks.find(({ name }) => name === subject) ?? networks[0];
  if (network === undefined) return <p class="card empty">This process plays a part in no network.</p>;
  return <Frames key={network.name} network={network} names={networks.map(({ name }) => name)} />;
}
