// A plant's tags behind Modbus addresses.
import { FieldloomError, type Value } from "@fieldloom/core/internal";
import type { Plant, Tag, TagCatalog, Writer } from "@fieldloom/plant/internal";
import { gatewayError } from "../kind.js";
import { answersTo } from "../refusals.js";
import { fromCells, toCells } from "./cells.js";
import { type Block, divider, type Table } from "./map.js";
import { Refusal, type Unit } from "./pdu.js";

interface Source {
  readonly block: Block;
  readonly part: ReturnType<typeof divider>;
}

/** What one block gives to a request: `count` cells of `tag`, from its `offset`th. */
interface Piece {
  readonly block: Block;
  readonly tag: Tag;
  readonly offset: number;
  readonly count: number;
  readonly isWhole: boolean;
}

const badAddress = (message: string): Refusal => new Refusal("illegal-data-address", message);

function readPiece({ block, tag, offset, count }: Piece): number[] {
  const { value, quality, reason } = tag.read();
  if (quality !== "good") throw new Refusal("server-device-failure", `${tag.name} is ${quality}: ${reason}`);
  try {
    return toCells(block, value).slice(offset, offset + count);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new Refusal("server-device-failure", `the value of ${tag.name} does not fit in ${block.type}`);
  }
}

function refusalOf(error: unknown, written: number): unknown {
  if (!(error instanceof FieldloomError)) return error;
  const answers = written === 0 ? answersTo(error) : undefined;
  if (answers) return new Refusal(answers.modbus, error.message);
  const done = written > 0 ? `only the first ${written} of the tags were written; then ` : "";
  return new Refusal("gateway-target-failed-to-respond", done + error.message);
}

export class Tables {
  readonly #fits: TagCatalog["fits"];
  /** By unit and table, in the order of their addresses. */
  readonly #units = new Map<number, Record<Table, Source[]>>();

  constructor(blocks: readonly Block[], catalog: TagCatalog) {
    this.#fits = catalog.fits;
    for (const block of [...blocks].sort((a, b) => a.first - b.first)) {
      const tables = this.#units.get(block.unit) ?? { coil: [], discrete: [], input: [], holding: [] };
      tables[block.table].push({ block, part: divider(catalog.tag(block.tag), catalog.layout) });
      this.#units.set(block.unit, tables);
    }
  }

  /** Over TCP, 0 and 255 mean the server itself. That is clear only if it has one unit. */
  unit(plant: Plant, id: number, by: Writer): Unit {
    const isDirect = (id === 0 || id === 255) && this.#units.size === 1;
    const tables = isDirect ? this.#units.values().next().value : this.#units.get(id);
    const piecesOf = (table: Table, first: number, count: number): Piece[] => {
      if (tables === undefined) throw new Refusal("gateway-path-unavailable", `there is no unit ${id}`);
      return this.#pieces(plant, tables[table], table, first, count);
    };
    return {
      reader: (table, first, count) => {
        const pieces = piecesOf(table, first, count);
        return () => pieces.flatMap(readPiece);
      },
      write: async (table, first, cells) => {
        let writes: [Tag, Value][];
        try {
          writes = this.#plan(piecesOf(table, first, cells.length), cells);
        } catch (error) {
          plant.record({ by, action: "write", target: `unit ${id} ${table} ${first}`, value: cells }, error);
          throw error;
        }
        for (const [written, [tag, value]] of writes.entries()) {
          try {
            await tag.write(value, by);
          } catch (error) {
            const skipped = gatewayError("not-tried", `${tag.name} failed`);
            for (const [{ name }, value] of writes.slice(written + 1))
              plant.record({ by, action: "write", target: name, value }, skipped);
            throw refusalOf(error, written);
          }
        }
      },
    };
  }

  /** All that can be known beforehand is checked beforehand, so that a refused request changes nothing. */
  #plan(pieces: readonly Piece[], cells: readonly number[]): [Tag, Value][] {
    let used = 0;
    const writes = pieces.map(({ block, tag, count, isWhole }): [Tag, Value] => {
      if (!isWhole) throw badAddress(`${tag.name} must be written whole`);
      used += count;
      return [tag, fromCells(block, cells.slice(used - count, used), tag)];
    });
    // One that will be refused goes first. The tag itself refuses it, so that the attempt is on record.
    const refused =
      writes.find(([tag]) => !tag.writable) ?? writes.find(([tag, value]) => !this.#fits(tag.name, value));
    return refused ? [refused, ...writes.filter((write) => write !== refused)] : writes;
  }

  #pieces(plant: Plant, sources: readonly Source[], table: Table, first: number, count: number): Piece[] {
    let [index, high] = [0, sources.length];
    while (index < high) {
      const middle = (index + high) >> 1;
      const { block } = sources[middle];
      if (block.first + block.cells <= first) index = middle + 1;
      else high = middle;
    }
    const pieces: Piece[] = [];
    for (let at = first; at < first + count; index++) {
      if (!(sources[index]?.block.first <= at)) throw badAddress(`${table} ${at} is not mapped`);
      const { block, part } = sources[index];
      const offset = at - block.first;
      const taken = Math.min(block.cells - offset, first + count - at);
      // Halves that are read at two times can make a number that never was.
      if (block.type !== "text" && (offset % block.width !== 0 || taken % block.width !== 0))
        throw badAddress(`the request takes only part of a ${block.type} of ${block.tag}`);
      pieces.push(
        part
          ? {
              block,
              tag: plant.tag(part(offset / block.width, taken / block.width)),
              offset: 0,
              count: taken,
              isWhole: true,
            }
          : { block, tag: plant.tag(block.tag), offset, count: taken, isWhole: taken === block.cells },
      );
      at += taken;
    }
    return pieces;
  }
}
