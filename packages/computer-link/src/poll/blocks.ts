// From addresses to the frames that read them.
import type { Address, Device, DeviceMemory, Span } from "@fieldloom/core/internal";
import { isDevice, type Point } from "../devices.js";
import { ComputerLinkError, END } from "../errors.js";
import { type Limits, type Operation, unpackBits, type Values } from "../operation.js";

/** Points that are always read in one frame, so that no number is made of two moments. */
export interface Piece {
  readonly device: Device;
  /** Counted from the device's first point. `end` is the first point after it. */
  readonly first: number;
  readonly end: number;
  /** The addresses that it is part of. */
  readonly owners: readonly Address[];
}

/** One read request. */
export interface Block {
  readonly pieces: readonly Piece[];
  readonly operation: Extract<Operation, { kind: "read" }>;
}

const VALUE_WORDS: Readonly<Record<string, number>> = { i32: 2, u32: 2, f32: 2, bcd32: 2, f64: 4 };

const pointsPerWord = (device: Device): number => 16 / device.bitsPerPoint;
const firstWord = ({ device, first }: Piece): number => Math.floor(first / pointsPerWord(device));
const endWord = ({ device, end }: Piece): number => Math.ceil(end / pointsPerWord(device));
const mostWords = (device: Device, { read }: Limits): number =>
  device.bitsPerPoint === 1 ? read[2] : read[1];

/** Why no command reaches these points, if none does. */
export function addressProblem({ device }: Address): string | undefined {
  return isDevice(device.name)
    ? undefined
    : `no command reaches ${device.name}; have the program copy it to D`;
}

export function pointAt(device: Device, index: number): Point {
  if (isDevice(device.name)) return { device: device.name, number: device.first + index };
  throw new ComputerLinkError("bad-address", `no command reaches ${device.name}`);
}

/** An address's points in runs of one value. Plain bits go 16 at a time, and a text whole if it fits in `most`. */
export function valuesOf(address: Address, most: number): Piece[] {
  const { device, firstBit, bits, type } = address;
  const first = Math.floor(firstBit / device.bitsPerPoint);
  const end = Math.ceil((firstBit + bits) / device.bitsPerPoint);
  const step = type === "text" ? most : (VALUE_WORDS[type] ?? 1) * pointsPerWord(device);
  const pieces: Piece[] = [];
  for (let at = first; at < end; at += step)
    pieces.push({ device, first: at, end: Math.min(at + step, end), owners: [address] });
  return pieces;
}

function byDevice(pieces: readonly Piece[]): Piece[][] {
  const lists = new Map<Device, Piece[]>();
  for (const piece of pieces) {
    if (!lists.has(piece.device)) lists.set(piece.device, []);
    lists.get(piece.device)?.push(piece);
  }
  return [...lists.values()].map((list) => list.sort((a, b) => a.first - b.first));
}

/** Values that overlap become one piece, unless a chain of them outgrows a frame. */
export function piecesOf(addresses: readonly Address[], limits: Limits): Piece[] {
  // A run of bits may start off a word's boundary, and then takes a word more.
  const most = (device: Device): number =>
    device.bitsPerPoint === 1 ? 16 * (mostWords(device, limits) - 1) : mostWords(device, limits);
  return byDevice(addresses.flatMap((address) => valuesOf(address, most(address.device)))).flatMap(
    (values) => {
      const pieces: (Piece & { end: number; owners: Address[] })[] = [];
      for (const value of values) {
        const last = pieces.at(-1);
        if (last && value.first < last.end && value.end - last.first <= most(value.device)) {
          last.end = Math.max(last.end, value.end);
          last.owners.push(...value.owners);
        } else pieces.push({ ...value, owners: [...value.owners] });
      }
      return pieces;
    },
  );
}

/** Bits are read as words where that is shorter. With `isExact` they are not, so that no neighbour is touched. */
function blockOf(pieces: readonly Piece[], limits: Limits, isExact: boolean): Block {
  const [head, tail] = [pieces[0], pieces[pieces.length - 1]];
  const [points, words] = [tail.end - head.first, endWord(tail) - firstWord(head)];
  const { device } = head;
  const asBits =
    device.bitsPerPoint === 1 && points <= Math.min(limits.read[0], isExact ? points : 4 * words);
  const first = asBits ? head.first : firstWord(head) * pointsPerWord(device);
  const [unit, count] = asBits ? (["bit", points] as const) : (["word", words] as const);
  return { pieces, operation: { kind: "read", unit, head: pointAt(device, first), count } };
}

/** The fewest frames, and of all ways to have that few, the one that reads the fewest words. */
export function planBlocks(
  all: readonly Piece[],
  limits: Limits,
  maxGap = Number.POSITIVE_INFINITY,
): Block[] {
  return byDevice(all).flatMap((pieces) => {
    const most = mostWords(pieces[0].device, limits);
    const frameCost = 2 ** 20;
    // `costs[n]` covers the first n pieces, with a last frame that begins at piece `starts[n]`.
    const [costs, starts] = [[0], [0]];
    for (const [last, piece] of pieces.entries()) {
      costs.push(Number.POSITIVE_INFINITY);
      for (let first = last; first >= 0; first--) {
        const words = endWord(piece) - firstWord(pieces[first]);
        if (words > most || (first < last && firstWord(pieces[first + 1]) - endWord(pieces[first]) > maxGap))
          break;
        if (costs[first] + frameCost + words > costs[last + 1]) continue;
        costs[last + 1] = costs[first] + frameCost + words;
        starts[last + 1] = first;
      }
    }
    const blocks: Block[] = [];
    for (let end = pieces.length; end > 0; end = starts[end])
      blocks.push(blockOf(pieces.slice(starts[end], end), limits, false));
    return blocks.reverse();
  });
}

/** Whether the refusal may be due to only some of a block's points. */
export const isAboutPoints = ({ code, deviceCode }: ComputerLinkError): boolean =>
  code === "bad-address" ||
  code === "cpu-unavailable" ||
  (code === "refused" && deviceCode !== END.command && deviceCode !== END.notHex && deviceCode !== END.timer);

/** Smaller blocks to try in place of a refused one; none if it is all one address's. */
export function splitBlock({ pieces, operation }: Block, limits: Limits): Block[] {
  const differs = (a: Piece, b: Piece): boolean =>
    a.owners.length !== b.owners.length || a.owners.some((owner) => !b.owners.includes(owner));
  const cuts = [...pieces.keys()].filter((at) => at > 0 && differs(pieces[at - 1], pieces[at]));
  if (cuts.length === 0) {
    const exact = blockOf(pieces, limits, true);
    return exact.operation.unit === operation.unit ? [] : [exact];
  }
  const cut = cuts[cuts.length >> 1];
  return [pieces.slice(0, cut), pieces.slice(cut)].map((half) => blockOf(half, limits, true));
}

export function spanOf(memory: DeviceMemory, { device, first, end, owners }: Piece): Span {
  const size = device.bitsPerPoint;
  return memory.span({ ...owners[0], firstBit: first * size, bits: (end - first) * size });
}

/** Only the pieces are stored. The points between them stay as they are. */
export function storeBlock(memory: DeviceMemory, { pieces, operation }: Block, values: Values): void {
  const { device } = pieces[0];
  const size = device.bitsPerPoint;
  const points = size === 1 && operation.unit === "word" ? unpackBits(values) : values;
  const base = operation.head.number - device.first;
  for (const piece of pieces) {
    const span = spanOf(memory, piece);
    for (let at = piece.first; at < piece.end; at++)
      span.write(points[at - base], (at - piece.first) * size, size);
    span.mark(undefined);
  }
}
