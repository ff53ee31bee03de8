// The body of a `parameters` frame: mode, retries, station delays and the number of slaves, a byte
// each. Then, for the master and each slave, its kind and sixteen words.
import { parameterProblems } from "../limits.js";
import {
  DEFAULT_RETRIES,
  type IoRange,
  LINK_MODES,
  type LinkParameters,
  type Range,
  SLAVE_KINDS,
  type SlaveParameters,
} from "../parameters.js";
import { join, readU16, u16 } from "./frame.js";

const HEAD_BYTES = 4;
const ENTRY_BYTES = 33;

export function encodeParameters({
  mode,
  master,
  slaves,
  retries,
  stationDelays,
}: LinkParameters): Uint8Array {
  const entry = ({ kind, B, W, B2, W2, receives, outputs, inputs }: Partial<SlaveParameters>): number[] => {
    const ranges = [B, W, B2, W2, receives, outputs, inputs].flatMap((range) => [
      range?.first ?? 0,
      range?.points ?? 0,
    ]);
    const words = [...ranges, outputs?.atSlave ?? 0, inputs?.atSlave ?? 0];
    return [kind ? SLAVE_KINDS.indexOf(kind) + 1 : 0, ...words.flatMap(u16)];
  };
  const head = [
    LINK_MODES.indexOf(mode),
    retries ?? DEFAULT_RETRIES,
    stationDelays === false ? 0 : 1,
    slaves.length,
  ];
  const { B, W, B2, W2 } = master;
  return join(head, entry({ B, W, B2, W2 }), ...slaves.map(entry));
}

/** `undefined` if they are malformed or break a limit. */
export function decodeParameters(body: Uint8Array): LinkParameters | undefined {
  if (body.length !== HEAD_BYTES + (body[3] + 1) * ENTRY_BYTES) return undefined;
  const entry = (station: number): SlaveParameters => {
    const start = HEAD_BYTES + station * ENTRY_BYTES;
    const word = (index: number): number => readU16(body, start + 1 + 2 * index);
    const range = (index: number): Range | undefined =>
      word(2 * index + 1) > 0 ? { first: word(2 * index), points: word(2 * index + 1) } : undefined;
    const io = (index: number): IoRange | undefined => {
      const atMaster = range(5 + index);
      return atMaster && { ...atMaster, atSlave: word(14 + index) };
    };
    const [B, W, B2, W2, receives] = [0, 1, 2, 3, 4].map(range);
    return { kind: SLAVE_KINDS[body[start] - 1], B, W, B2, W2, receives, outputs: io(0), inputs: io(1) };
  };
  const parameters: LinkParameters = {
    mode: LINK_MODES[body[0]],
    retries: body[1],
    stationDelays: body[2] !== 0,
    master: entry(0),
    slaves: Array.from({ length: body[3] }, (_, index) => entry(index + 1)),
  };
  return parameterProblems(parameters).length === 0 ? parameters : undefined;
}
