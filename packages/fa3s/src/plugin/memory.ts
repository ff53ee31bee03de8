import type { Device, MemoryLayout } from "@fieldloom/core/internal";

export const FAMILY = "FA-3S";

export const relays = (name: string, points: number, first = 0): Device => ({
  name,
  bitsPerPoint: 1,
  radix: 10,
  first,
  points,
});

export const registers = (name: string, points: number, first = 0): Device => ({
  ...relays(name, points, first),
  bitsPerPoint: 16,
});

export const FIRST_CONTROL_REGISTER = 3000;

/** The sizes are IDEC's published ones. Their article gives only the letters X, T and D, and no numbering. */
export const CPU: MemoryLayout = {
  name: "FA-3S",
  family: FAMILY,
  devices: [
    relays("X", 256),
    relays("Y", 256),
    relays("RX", 512),
    relays("RY", 512),
    relays("M", 1024),
    relays("M", 32, 3000),
    relays("R", 224),
    registers("T", 256),
    registers("H", 80),
    registers("C", 102),
    registers("D", 1000),
    registers("D", 72, FIRST_CONTROL_REGISTER),
  ],
};

/** A station's name and devices. */
export interface Home {
  readonly name: string;
  readonly layout: MemoryLayout;
}
