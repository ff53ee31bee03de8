// A memory image, format 1. Numbers are little-endian, and a text is a length byte and ASCII.
//   "FLMI", the format (2 bytes), the CPU type (text), and then for each device:
//     its first point (text), a count of words (4 bytes), the words, and as many again that mark the bits held;
//   and last a CRC-32 of all that comes before it.
import {
  type Device,
  type DeviceMemory,
  type Place,
  parseAddress,
  pointName,
} from "@fieldloom/core/internal";
import crc32 from "crc/calculators/crc32";
import type { PlantModel } from "../check/model.js";
import { plantError } from "../errors.js";

const MAGIC = "FLMI";
const FORMAT = 1;
/** Loading these would move a machine, or make up an input. */
const FIELD_IO = /^R?[XY]$/;

interface Run {
  readonly name: string;
  readonly place: Place;
  /** For each word, the bits that no network or wire has a claim on. */
  readonly free: Uint16Array;
}

function runOf(model: PlantModel, station: string, memory: DeviceMemory, device: Device): Run {
  const name = pointName(device, 0);
  const place = {
    station,
    address: parseAddress(`${name}..${pointName(device, device.points - 1)}`, memory.layout),
  };
  const { bits } = place.address;
  const free = new Uint16Array(Math.ceil(bits / 16)).map(
    (_, word) => (1 << Math.min(16, bits - 16 * word)) - 1,
  );
  for (const {
    place: { address },
  } of model.claims.overlapping(place)) {
    for (let bit = address.firstBit; bit < address.firstBit + address.bits; bit++)
      free[bit >> 4] &= ~(1 << (bit & 15));
  }
  return { name, place, free };
}

const runsOf = (model: PlantModel, station: string, memory: DeviceMemory): Run[] =>
  memory.layout.devices
    .filter(({ name }) => !FIELD_IO.test(name))
    .map((device) => runOf(model, station, memory, device));

const text = (value: string): Buffer => Buffer.from([value.length, ...Buffer.from(value, "latin1")]);

/** A bad point is left out, so that its value cannot come back as a good one. */
export function takeImage(model: PlantModel, station: string, memory: DeviceMemory): Uint8Array {
  const parts = [Buffer.from(MAGIC), Buffer.of(FORMAT, 0), text(memory.layout.name)];
  for (const { name, place, free } of runsOf(model, station, memory)) {
    const span = memory.span(place.address);
    const block = Buffer.alloc(4 + 4 * free.length);
    block.writeUInt32LE(free.length);
    for (let word = 0; word < free.length; word++) {
      const count = Math.min(16, span.bits - 16 * word);
      const hasBad = span.flaw(16 * word, count)?.quality === "bad";
      let held = free[word];
      for (let bit = 0; hasBad && bit < count; bit++)
        if (span.flaw(16 * word + bit, 1)?.quality === "bad") held &= ~(1 << bit);
      block.writeUInt16LE(span.read(16 * word, count) & held, 4 + 2 * word);
      block.writeUInt16LE(held, 4 + 2 * (free.length + word));
    }
    parts.push(text(name), block);
  }
  const image = Buffer.concat([...parts, Buffer.alloc(4)]);
  image.writeUInt32LE(crc32(image.subarray(0, -4)) >>> 0, image.length - 4);
  return new Uint8Array(image);
}

/** Checks all of the image before it changes anything. Each point keeps its quality. */
export function loadImage(model: PlantModel, station: string, memory: DeviceMemory, bytes: Uint8Array): void {
  const fail = (problem: string): never => {
    throw plantError("bad-image", `nothing was loaded: ${problem}`, station);
  };
  const image = Buffer.from(bytes);
  const end = image.length - 4;
  if (end < 6 || image.toString("latin1", 0, 4) !== MAGIC) fail("this is not a Fieldloom memory image");
  const format = image.readUInt16LE(4);
  if (format !== FORMAT) fail(`this release reads image format ${FORMAT}, not ${format}`);
  if (crc32(image.subarray(0, end)) >>> 0 !== image.readUInt32LE(end))
    fail("the image is damaged or cut short");

  let at = 6;
  const take = (count: number): Buffer => {
    at += count;
    return at <= end ? image.subarray(at - count, at) : fail("a block runs past the end of the image");
  };
  const takeText = (): string => take(take(1)[0]).toString("latin1");
  const type = takeText();
  if (type !== memory.layout.name)
    fail(`the image is of an ${type}, and ${station} is an ${memory.layout.name}`);
  const runs = runsOf(model, station, memory);
  const blocks = new Map<Run, Buffer>();
  while (at < end) {
    const name = takeText();
    const words = take(4).readUInt32LE();
    const run = runs.find(
      (known) => known.name === name && known.free.length === words && !blocks.has(known),
    );
    blocks.set(run ?? fail(`the block at ${name} does not fit an ${type}`), take(4 * words));
  }

  for (const [{ place, free }, block] of blocks) {
    const span = memory.span(place.address);
    for (let word = 0; word < free.length; word++) {
      const count = Math.min(16, span.bits - 16 * word);
      const held = free[word] & block.readUInt16LE(2 * (free.length + word));
      span.write(
        (span.read(16 * word, count) & ~held) | (block.readUInt16LE(2 * word) & held),
        16 * word,
        count,
      );
    }
  }
}
