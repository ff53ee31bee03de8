import type { Clock, Timer } from "@fieldloom/core/internal";

/** A timer is its own entry in the queue, so that setting one touches a single object. */
class Entry implements Timer {
  atUs = 0;
  /** Timers that fall due together fire in the order in which they were set. */
  order = 0;
  /** Position in the heap; -1 when not in it. */
  index = -1;
  readonly callback: () => void;
  readonly #move: (entry: Entry, atUs: number | undefined) => void;

  constructor(callback: () => void, move: (entry: Entry, atUs: number | undefined) => void) {
    this.callback = callback;
    this.#move = move;
  }

  set(atUs: number): void {
    this.#move(this, atUs);
  }

  clear(): void {
    this.#move(this, undefined);
  }
}

const before = (a: Entry, b: Entry): boolean => a.atUs < b.atUs || (a.atUs === b.atUs && a.order < b.order);

/** Time that starts at 0 and passes only when it is told to. */
export class VirtualClock implements Clock {
  #nowUs = 0;
  #order = 0;
  readonly #heap: Entry[] = [];
  /** Earlier than all in the heap. A frame's next hop is mostly the next event, and then never enters it. */
  #first: Entry | undefined;

  get nowUs(): number {
    return this.#nowUs;
  }

  /** @internal When the next timer falls due; `Infinity` if none is set. */
  get nextUs(): number {
    return this.#next()?.atUs ?? Number.POSITIVE_INFINITY;
  }

  timer(callback: () => void): Timer {
    return new Entry(callback, this.#move);
  }

  /** Fires every timer due up to `timeUs`, each at its own time, as fast as the host allows. */
  advanceTo(timeUs: number): void {
    for (let entry = this.#next(); entry !== undefined && entry.atUs <= timeUs; entry = this.#next()) {
      this.#remove(entry);
      this.#nowUs = entry.atUs;
      entry.callback();
    }
    this.#nowUs = Math.max(this.#nowUs, timeUs);
  }

  readonly #move = (entry: Entry, atUs: number | undefined): void => {
    this.#remove(entry);
    if (atUs === undefined) return;
    entry.atUs = Math.max(atUs, this.#nowUs);
    entry.order = this.#order++;
    this.#add(entry);
  };

  #next(): Entry | undefined {
    return this.#first ?? (this.#heap.length > 0 ? this.#heap[0] : undefined);
  }

  #add(entry: Entry): void {
    const next = this.#next();
    if (next !== undefined && before(next, entry)) {
      this.#place(entry, this.#heap.length);
      return;
    }
    if (this.#first) this.#place(this.#first, this.#heap.length);
    this.#first = entry;
  }

  #remove(entry: Entry): void {
    if (entry === this.#first) this.#first = undefined;
    if (entry.index < 0) return;
    const last = this.#heap.pop() as Entry;
    if (last !== entry) this.#place(last, entry.index);
    entry.index = -1;
  }

  /** Puts the entry into the heap, starting from the hole at `index`. */
  #place(entry: Entry, hole: number): void {
    const heap = this.#heap;
    let index = hole;
    while (index > 0 && before(entry, heap[(index - 1) >> 1])) {
      const parent = (index - 1) >> 1;
      heap[index] = heap[parent];
      heap[index].index = index;
      index = parent;
    }
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
      if (!before(heap[child], entry)) break;
      heap[index] = heap[child];
      heap[index].index = index;
      index = child;
    }
    heap[index] = entry;
    entry.index = index;
  }
}
