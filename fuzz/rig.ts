// A running plant whose writable points lie beside locked ones, which no input may change.
import { PlantDefinition, type SimulatedPlant, simulatePlant } from "@fieldloom/plant";

const definition = PlantDefinition.parse(`
version: 1
stations: { plc: { cpu: A3A }, cell: { cpu: A2A } }
networks:
  link: { protocol: melsecnet, master: plc, sends: [W0..W3], slaves: [{ local: cell }] }
  loop: { protocol: mini-s3, master: plc, units: [{ name: unit, inputs: 8 }] }
writable: [plc/D0..D19, plc/M0..M31, cell/D0..D19]
tags:
  word: { address: plc/D0, access: read-write }
  relay: { address: plc/M0, access: read-write }
  float: { address: "plc/D2:f32", access: read-write }
  text: { address: "plc/D4..D7:text", access: read-write }
  words: { address: plc/D8..D9, access: read-write }
  bytes: { address: "plc/D10..D11:u8", access: read-write }
  digits: { address: "plc/D12:bcd16", access: read-write }
  levels: { address: plc/D14..D15, access: read-write, scale: { raw: [0, 4000], scaled: [0, 100] } }
  locked: plc/D20..D21
`);
const LOCKED = ["plc/D20..D99", "plc/M32..M95", "plc/W0..W3", "plc/Y0..Y1F", "cell/D20..D99"];
/** A plant is made anew after this many inputs. */
export const SESSION = 2000;

export interface Rig {
  readonly plant: SimulatedPlant;
  /** Locked points that were written, and exceptions that a server passed off as refusals. */
  readonly bugs: string[];
  /** Throws the first of them. */
  check(): void;
}

let last: SimulatedPlant | undefined;

export async function rig(): Promise<Rig> {
  await last?.stop();
  const plant = await simulatePlant(definition);
  last = plant;
  await plant.advance(300);
  const bugs: string[] = [];
  for (const address of LOCKED)
    plant
      .tag<readonly number[]>(address)
      .subscribe(({ value }) => value.some(Boolean) && bugs.push(`${address} was written`));
  plant.writes.subscribe((record) => {
    try {
      // As the log does.
      JSON.stringify(record);
      if (record.code === "internal") bugs.push(`a write failed with no code: ${record.reason}`);
    } catch (error) {
      bugs.push(`a write cannot be logged: ${error}`);
    }
  });
  const check = (): void => {
    if (bugs.length > 0) throw new Error(bugs.splice(0)[0]);
  };
  return { plant, bugs, check };
}
