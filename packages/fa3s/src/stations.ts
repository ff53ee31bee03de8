// Station numbers, and sets of them as the frames and registers hold them: station 1 in bit 0.

export const MAX_SLAVES = 8;

/** How many inputs, and how many outputs, each slave of a network exchanges. */
export type Points = 16 | 32;
export const POINT_MODES: readonly Points[] = [16, 32];

export const bitOf = (station: number): number => 1 << (station - 1);

/** 0 for the empty set. */
export const highestIn = (stations: number): number => 32 - Math.clz32(stations);

export const below = (stations: number, station: number): number => stations & (bitOf(station) - 1);

/** The slave that speaks just before this one in a chain; 0 if it is the first. */
export function predecessorIn(chain: number, station: number): number {
  const higher = (chain >> station) << station;
  return highestIn(higher & -higher);
}

export function countOf(stations: number): number {
  let count = 0;
  for (let rest = stations; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/** A slave as its master knows it. */
export interface SlaveSpec {
  /** 1 to 8. A network's numbers may have gaps. */
  readonly station: number;
  /** For messages. */
  readonly name?: string;
}

export function labelOf({ station, name }: SlaveSpec): string {
  return name === undefined ? `slave ${station}` : `${name} (slave ${station})`;
}
