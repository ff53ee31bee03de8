// From what stations report to what the page shows. Nothing here knows a protocol.
import type { MemberStatus, Passage } from "@fieldloom/core/internal";
import type { CableStatus, NetworkStatus, StationStatus } from "@fieldloom/plant";
import type { Status } from "../../src/api.js";
import { live } from "../live/live.js";
import { isAbnormal, type Tone, worstOf } from "../parts/sign.js";

export interface Lamp {
  readonly tone: Tone;
  /** A word or two. */
  readonly state: string;
  readonly detail: string;
}

/** States of a link from which it comes back by itself, or that someone has asked for. */
const PASSING = ["starting", "retrying", "holding", "waiting", "halted", "disabled"];

const OWN_LAMPS: Readonly<Record<StationStatus["state"], readonly [Tone, string]>> = {
  running: ["normal", "running"],
  polled: ["normal", "polled"],
  stopped: ["warning", "in STOP"],
  error: ["alarm", "program error"],
  off: ["alarm", "no power"],
  elsewhere: ["unknown", "elsewhere"],
};

/** A station's own trouble comes before its link's, of which it is the likely cause. */
export function lampOf(own: StationStatus | undefined, link: MemberStatus | undefined): Lamp {
  const [tone, state] = own ? OWN_LAMPS[own.state] : (["normal", "gateway"] as const);
  const isLinkGraver = link !== undefined && !link.healthy && tone !== "alarm";
  if (link === undefined || (isAbnormal(tone) && !isLinkGraver))
    return { tone, state, detail: own?.reason ?? "" };
  const linkTone = link.healthy ? "normal" : PASSING.includes(link.state) ? "warning" : "alarm";
  return { tone: linkTone, state: link.state, detail: link.detail };
}

export interface Member extends Lamp {
  readonly name: string;
  readonly type: string;
}

export function membersOf({ topology, cables, stations }: NetworkStatus, status: Status): Member[] {
  const names = cables.map(({ from }) => from);
  if (topology === "bus") names.push(...cables.slice(-1).map(({ to }) => to));
  const [owns, links] = [byName(status.stations), byName(stations)];
  return names.map((name) => ({
    name,
    type: owns.get(name)?.type ?? "",
    ...lampOf(owns.get(name), links.get(name)),
  }));
}

const byName = <T extends { name: string }>(items: readonly T[]): Map<string, T> =>
  new Map(items.map((item) => [item.name, item]));

export const PASSAGE_TEXT: Readonly<Record<Passage, string>> = {
  active: "carries traffic",
  idle: "sound, on standby",
  broken: "nothing gets through",
  suspect: "the break may be here",
  unknown: "no station can tell",
};

export function cableTone({ forward, reverse }: CableStatus): Tone {
  if (forward === "broken" || reverse === "broken") return "alarm";
  if (forward === "suspect" || reverse === "suspect") return "warning";
  return forward === "unknown" && reverse !== "active" ? "unknown" : "normal";
}

export const cableText = ({ forward, reverse }: CableStatus): string =>
  reverse === null || reverse === forward
    ? PASSAGE_TEXT[forward]
    : `forward: ${PASSAGE_TEXT[forward]}; reverse: ${PASSAGE_TEXT[reverse]}`;

export interface Verdict {
  readonly tone: Tone;
  readonly text: string;
}

/** An alarm means that data is missing. A network that has found a way round its fault is a warning. */
export function verdictOf({ name, line, diagnosis }: NetworkStatus, members: readonly Member[]): Verdict {
  if (line?.state === "listening") return { tone: "alarm", text: "nothing has connected to the line" };
  if (line !== null && line.state !== "open")
    return { tone: "alarm", text: `the line is ${line.state}${line.reason ? `: ${line.reason}` : ""}` };
  const troubled = members.filter(({ tone }) => isAbnormal(tone));
  const tone = worstOf([...troubled.map(({ tone }) => tone), diagnosis ? "warning" : "normal"]);
  if (diagnosis) return { tone, text: diagnosis };
  if (troubled.length === 0 && live.pulses.get(name)?.hasNewErrors)
    return { tone: "warning", text: "all stations work, but there have just been errors" };
  const named = troubled.slice(0, 3).map(({ name, state }) => `${name}: ${state}`);
  const more = troubled.length > named.length ? `, and ${troubled.length - named.length} more` : "";
  return { tone, text: named.join(", ") + more };
}

/** One for each network in trouble, and for each such station that is on none. */
export function plantProblems(status: Status): Tone[] {
  const drawn = new Set<string>();
  const ofNetworks = status.networks.map((network) => {
    const members = membersOf(network, status);
    for (const { name } of members) drawn.add(name);
    return verdictOf(network, members).tone;
  });
  const others = status.stations.filter(({ name }) => !drawn.has(name));
  return [...ofNetworks, ...others.map((station) => lampOf(station, undefined).tone)].filter(isAbnormal);
}
