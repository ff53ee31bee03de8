import { FieldloomError } from "../errors.js";
import type { Device, MemoryLayout } from "./layout.js";

interface Family {
  readonly relays: number;
  readonly annunciators: number;
  readonly registers: number;
  readonly timers: number;
  readonly counters: number;
  readonly link: number;
  readonly index: number;
}

const AnN: Family = {
  relays: 2048,
  annunciators: 256,
  registers: 1024,
  timers: 256,
  counters: 256,
  link: 1024,
  index: 1,
};

const AnA: Family = {
  relays: 8192,
  annunciators: 2048,
  registers: 6144,
  timers: 2048,
  counters: 1024,
  link: 4096,
  index: 7,
};

function cpu(name: string, family: Family, io: number, fileRegisters: number): MemoryLayout {
  const bits = (name: string, points: number, radix: 10 | 16 = 10, first = 0): Device => ({
    name,
    bitsPerPoint: 1,
    radix,
    first,
    points,
  });
  const words = (...args: Parameters<typeof bits>): Device => ({ ...bits(...args), bitsPerPoint: 16 });
  const devices = [
    bits("X", io, 16),
    bits("Y", io, 16),
    { ...bits("M", family.relays), aliases: ["L", "S"] },
    bits("M", 256, 10, 9000),
    bits("B", family.link, 16),
    bits("F", family.annunciators),
    bits("TS", family.timers),
    bits("TC", family.timers),
    words("TN", family.timers),
    bits("CS", family.counters),
    bits("CC", family.counters),
    words("CN", family.counters),
    words("D", family.registers),
    words("D", 256, 10, 9000),
    words("W", family.link, 16),
    words("R", fileRegisters),
    words("A", 2),
    words("Z", family.index),
    words("V", family.index),
  ];
  return { name, family: "MELSEC-A", devices: devices.filter((device) => device.points > 0) };
}

const CPUS: readonly MemoryLayout[] = [
  cpu("A1N", AnN, 256, 0),
  cpu("A2N", AnN, 512, 4096),
  cpu("A2N-S1", AnN, 1024, 4096),
  cpu("A3N", AnN, 2048, 8192),
  cpu("A3H", AnN, 2048, 8192),
  cpu("A2C", AnN, 512, 4096),
  cpu("A2A", AnA, 512, 8192),
  cpu("A2A-S1", AnA, 1024, 8192),
  cpu("A3A", AnA, 2048, 8192),
];

/** The devices of an A-series CPU. `A3A`, `a3a` and `A3ACPU` name the same one. */
export function cpuLayout(type: string): MemoryLayout;
/** @internal Or those of one of `others`. */
export function cpuLayout(type: string, others: readonly MemoryLayout[] | undefined): MemoryLayout;
export function cpuLayout(type: string, others: readonly MemoryLayout[] = []): MemoryLayout {
  const all = [...CPUS, ...others];
  const name = type.normalize("NFKC").trim().toUpperCase().replace(/ ?CPU/, "");
  const layout = all.find((candidate) => candidate.name === name);
  if (layout) return layout;
  const known = all.map((candidate) => candidate.name).join(", ");
  throw new FieldloomError("unknown-cpu", `"${type}" is not a CPU type; use one of ${known}`, {
    layer: "memory",
  });
}
