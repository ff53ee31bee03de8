// The plant behind the servers that are fuzzed.
import { PlantDefinition } from "@fieldloom/plant";

export const PLANT = `
version: 1
stations: { plc: { cpu: A2C } }
writable: [plc/D0..D99, plc/M0..M99]
tags:
  a: { address: plc/D0, access: read-write }
  b: { address: plc/M0, access: read-write }
  c: { address: "plc/D2:f32", access: read-write }
  d: { address: "plc/D4..D7:text", access: read-write }
  e: { address: plc/D8..D9, access: read-write }
`;
export const definition: PlantDefinition = PlantDefinition.parse(PLANT);

export const VALUES = { a: 12, b: true, c: 1.5, d: "abc", e: [1, 2] };
export const TYPES = { a: "i16", b: "bit", c: "f32", d: "text", e: "i16[]" };
export const NAMES = Object.keys(VALUES) as (keyof typeof VALUES)[];
export const changeOf = (tag: keyof typeof VALUES) =>
  ({ tag, type: TYPES[tag], timeMs: 1, quality: "good", value: VALUES[tag] }) as const;
