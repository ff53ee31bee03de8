import { onTestFinished } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import { PlantDefinition, simulatePlant } from "../src/index.js";

export const SMALL = `version: 1
stations:
  plc: { cpu: A3A }
networks:
  loop:
    protocol: mini-s3
    master: plc
    units:
      - { name: valves, outputs: 16 }
      - { name: sensors, inputs: 16 }
tags:
  valve: { address: plc/Y0, access: read-write }
  sensor: plc/X1F
`;

/** plc/D0 crosses loop `one`, a wire and loop `two`, and comes back as plc/D1. */
export const TWO_LOOPS = `version: 1
stations:
  plc: { cpu: A3A }
networks:
  one:
    protocol: mini-s3
    master: plc
    units: [{ name: spare, inputs: 8 }, { name: out, outputs: 16 }, { name: box, terminal: buffer }]
  two:
    protocol: mini-s3
    master: plc
    inputsAt: X200
    outputsAt: Y200
    units: [{ name: in, inputs: 24 }, { name: idle, outputs: 8 }]
wires:
  - { from: plc/D0, to: plc/Y8..Y17 }
  - { from: out/Y0..YF, to: in/X0..XF }
  - { from: plc/X200..X20F, to: plc/D1 }
writable: [plc/D0]
`;

export async function simulate(text, options?) {
  const plant = await simulatePlant(PlantDefinition.parse(text), options);
  onTestFinished(() => plant.stop());
  const events = [];
  plant.events.subscribe((event) => events.push(event));
  /** `value quality`, for compact assertions. */
  const at = (address) => {
    const { value, quality } = plant.tag(address).read();
    return `${value} ${quality}`;
  };
  return { plant, at, events };
}

export const problemsOf = (text) =>
  thrownBy(() => PlantDefinition.parse(text)).problems.map(({ line, message }) => `${line}: ${message}`);
