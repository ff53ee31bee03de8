import type { DeviceMemory, Flaw } from "@fieldloom/core/internal";
import type { ComputerLinkError } from "../errors.js";
import type { Limits, Values } from "../operation.js";
import { type Block, type Piece, planBlocks, spanOf, splitBlock, storeBlock } from "./blocks.js";

export interface Entry {
  readonly block: Block;
  /** When its values go stale unless it is read again. */
  freshUntilUs: number;
  /** The PLC turns it down. It is left out of the rounds, and tried now and then. */
  isRefused: boolean;
  /** When it last had its turn in a round. */
  askedUs: number;
}

const NEVER = Number.POSITIVE_INFINITY;
/** Noise can pass for a refusal, so blocks that were split are joined again after this long. */
const REJOIN_US = 300e6;

/** The points of one PLC that are read at one rate, in rounds. */
export class Scan {
  readonly everyUs: number;
  entries: Entry[];
  /** When the round in progress was due, or the next one is. */
  dueUs = 0;
  readonly #memory: DeviceMemory;
  readonly #limits: Limits;
  readonly #planned: readonly Block[];
  readonly #late: Flaw;
  /** What is left of the round in progress. */
  #todo: Entry[] = [];
  #startedUs = 0;
  #rejoinUs = NEVER;

  constructor(
    memory: DeviceMemory,
    pieces: readonly Piece[],
    everyUs: number,
    limits: Limits,
    maxGap?: number,
  ) {
    this.everyUs = everyUs;
    this.#memory = memory;
    this.#limits = limits;
    this.#planned = planBlocks(pieces, limits, maxGap);
    this.entries = this.#planned.map((block) => ({
      block,
      freshUntilUs: NEVER,
      isRefused: false,
      askedUs: -1,
    }));
    this.#late = { quality: "stale", reason: `the line is too busy to read it every ${everyUs / 1000} ms` };
  }

  /** The entry to read now, if one is due. */
  next(nowUs: number): Entry | undefined {
    if (this.#todo.length === 0 && nowUs >= this.dueUs) this.#beginRound(nowUs);
    const entry = this.#todo.at(0);
    if (entry) entry.askedUs = nowUs;
    return entry;
  }

  /** Returns the round's duration if this entry ends it. */
  store(entry: Entry, values: Values, nowUs: number): number | undefined {
    storeBlock(this.#memory, entry.block, values);
    entry.freshUntilUs = nowUs + 3 * this.everyUs + 1e6;
    return this.#replace(entry, [], nowUs) ? nowUs - this.#startedUs : undefined;
  }

  /** Narrows the refusal down. Returns whether it has newly come to rest on this entry. */
  refuse(entry: Entry, error: ComputerLinkError, nowUs: number): boolean {
    const parts = splitBlock(entry.block, this.#limits).map((block) => ({ ...entry, block }));
    this.#replace(entry, parts, nowUs);
    if (parts.length > 0) {
      // A wrong address says nothing against its neighbours, which are read next. A CPU out of reach does.
      if (error.code !== "bad-address") this.mark({ quality: "stale", reason: error.message }, [entry]);
      this.entries.splice(this.entries.indexOf(entry), 1, ...parts);
      this.#rejoinUs = nowUs + REJOIN_US;
      return false;
    }
    const isNews = spanOf(this.#memory, entry.block.pieces[0]).flaw()?.reason !== error.message;
    entry.isRefused = true;
    this.mark({ quality: "bad", reason: error.message }, [entry]);
    return isNews;
  }

  /** Goes back to the planned frames. Whatever is still refused is then found afresh. */
  rejoin(): void {
    const freshUntilUs = this.entries.reduce((first, entry) => Math.min(first, entry.freshUntilUs), NEVER);
    const asked = new Map(this.entries.map(({ block, askedUs }) => [block.pieces[0], askedUs]));
    this.entries = this.#planned.map((block) => ({
      block,
      freshUntilUs,
      isRefused: false,
      askedUs: asked.get(block.pieces[0]) ?? -1,
    }));
    this.#rejoinUs = NEVER;
    this.restart();
  }

  /** Has all of it read as soon as may be. */
  restart(): void {
    this.#todo = [];
    this.dueUs = 0;
  }

  /** A stale flaw leaves what is bad as it is. */
  mark(flaw: Flaw, entries: readonly Entry[] = this.entries): void {
    for (const entry of entries) {
      entry.freshUntilUs = NEVER;
      for (const piece of entry.block.pieces) {
        const span = spanOf(this.#memory, piece);
        if (flaw.quality === "bad" || span.flaw()?.quality !== "bad") span.mark(flaw);
      }
    }
  }

  /** Marks what has gone unread for too long, and returns when more will have. */
  age(nowUs: number): number {
    let nextUs = NEVER;
    for (const entry of this.entries) {
      if (nowUs >= entry.freshUntilUs) this.mark(this.#late, [entry]);
      nextUs = Math.min(nextUs, entry.freshUntilUs);
    }
    return nextUs;
  }

  /** What has waited longest goes first, or rounds that faults keep cutting short would never reach their end. */
  #beginRound(nowUs: number): void {
    if (nowUs >= this.#rejoinUs) this.rejoin();
    this.#todo = this.entries.filter(({ isRefused }) => !isRefused).sort((a, b) => a.askedUs - b.askedUs);
    this.#startedUs = nowUs;
    if (this.#todo.length === 0) this.dueUs = nowUs + this.everyUs;
  }

  /** Returns whether the round is over. */
  #replace(entry: Entry, parts: readonly Entry[], nowUs: number): boolean {
    if (this.#todo[0] !== entry) return false;
    this.#todo.splice(0, 1, ...parts);
    if (this.#todo.length > 0) return false;
    // Rounds keep to their grid, but those that were missed are not made up.
    const onGridUs = this.dueUs + this.everyUs;
    this.dueUs = Math.max(nowUs, onGridUs > this.#startedUs ? onGridUs : this.#startedUs + this.everyUs);
    return true;
  }
}
