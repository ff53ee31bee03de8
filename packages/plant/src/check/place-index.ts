import type { Place } from "@fieldloom/core/internal";

const BLOCK_SHIFT = 8;
const endOf = ({ address }: Place): number => address.firstBit + address.bits;

/** Finds the entries whose places overlap a given one, without a look at all of them. */
export class PlaceIndex<Entry extends { readonly place: Place }> {
  readonly #blocks = new Map<string, Entry[]>();

  add(entry: Entry): void {
    for (const key of this.#keys(entry.place)) {
      const block = this.#blocks.get(key);
      if (block) block.push(entry);
      else this.#blocks.set(key, [entry]);
    }
  }

  overlapping(place: Place): Entry[] {
    const near = new Set(this.#keys(place).flatMap((key) => this.#blocks.get(key) ?? []));
    return [...near].filter(
      (entry) => entry.place.address.firstBit < endOf(place) && place.address.firstBit < endOf(entry.place),
    );
  }

  /** Whether the entries together cover every point of the place. */
  covers(place: Place): boolean {
    let covered = place.address.firstBit;
    const entries = this.overlapping(place).sort(
      (a, b) => a.place.address.firstBit - b.place.address.firstBit,
    );
    for (const entry of entries) {
      if (entry.place.address.firstBit <= covered) covered = Math.max(covered, endOf(entry.place));
    }
    return covered >= endOf(place);
  }

  #keys(place: Place): string[] {
    const { device, firstBit } = place.address;
    const keys: string[] = [];
    for (let block = firstBit >> BLOCK_SHIFT; block <= (endOf(place) - 1) >> BLOCK_SHIFT; block++) {
      keys.push(`${place.station}/${device.name}${device.first}/${block}`);
    }
    return keys;
  }
}
