import type { Clues, WireSettings } from "@fieldloom/core/internal";
import { PROFILES, type ProfileOverrides } from "./profile.js";
import { lengthOf, T, UNIT } from "./wire/ticks.js";

const WIDEST_TOLERANCE = 0.45;

const isData = ([bit, inverse]: number[]): boolean => bit + inverse === UNIT && (bit === T || inverse === T);

/** Data ends at an end mark, and what lies between that and the next data is a start sync. */
function shapesIn(widthsUs: readonly number[], tickUs: number): ProfileOverrides {
  const ticks = widthsUs.map((width) => Math.round(width / tickUs));
  const pairs = Array.from({ length: ticks.length >> 1 }, (_, pair) => ticks.slice(2 * pair, 2 * pair + 2));
  const shapes: { sync?: number[]; oddSync?: number[]; endMark?: number } = {};
  let [run, lastMark] = [0, -1];
  for (const [at, pair] of pairs.entries()) {
    // Points come in eights, and the end of a sync may look like data.
    const points = isData(pair) ? 0 : run & ~7;
    run = isData(pair) ? run + 1 : 0;
    if (points === 0) continue;
    const sync = pairs.slice(lastMark + 1, at - points).flat();
    if (lastMark >= 0 && lengthOf(sync) % UNIT === 0) {
      const ones = pairs.slice(at - points, at).filter(([bit]) => bit > T).length;
      shapes[ones % 2 === 0 ? "sync" : "oddSync"] ??= sync;
      shapes.endMark ??= pair[0];
    }
    lastMark = at;
  }
  return shapes;
}

export function guesses(settings: WireSettings, { medium, widthsUs, unitUs }: Clues): WireSettings[] {
  const { points: _, ...anySize } = settings;
  const given = (settings.profile ?? {}) as ProfileOverrides;
  const now = PROFILES.merge(given);
  const profiles: ProfileOverrides[] = [];
  // The shortest pulse is a tick, or T if the syncs and the end mark have none shorter than the data's.
  const widths = medium === "native" && unitUs ? [now.pulseUs, T * unitUs, unitUs, (T * unitUs) / 2] : [];
  for (const pulseUs of widths) {
    const timed = pulseUs === now.pulseUs ? given : { ...given, pulseUs: Number(pulseUs.toPrecision(3)) };
    // The I/O service does not bear on decoding, but a profile is refused if it is too short for T.
    const base = T * pulseUs < now.serviceUs ? timed : { ...timed, serviceUs: Math.ceil(5 * pulseUs) };
    const shapes = Object.entries(shapesIn(widthsUs, pulseUs / T)).filter(
      ([key, shape]) => `${shape}` !== `${now[key as "sync"]}`,
    );
    const shaped: ProfileOverrides = { ...base, ...Object.fromEntries(shapes) };
    // A sync that has not been seen must be as long as the other.
    const either = shaped.sync ?? shaped.oddSync;
    profiles.push(base, shaped, ...(either ? [{ sync: either, oddSync: either, ...shaped }] : []));
  }
  if (medium === "native") profiles.push({ ...given, tolerance: WIDEST_TOLERANCE });
  return [anySize, ...profiles.map((profile) => ({ ...anySize, profile }))];
}
