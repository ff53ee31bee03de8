import type { PlantModel } from "./check/model.js";
import { placeText } from "./check/place-index.js";
import { checkPlant } from "./check/plant.js";
import { Source } from "./file/source.js";
import { readBounded } from "./file/text.js";

/** A plant file that has passed every check. It can be run any number of times. */
export class PlantDefinition {
  readonly file: string;
  /** @internal */
  readonly model: PlantModel;

  private constructor(content: string | Uint8Array, file: string) {
    this.file = file;
    this.model = checkPlant(new Source(content, file));
  }

  /** Throws a `FileError` that lists every problem. It runs no program. */
  static async load(file: string): Promise<PlantDefinition> {
    return new PlantDefinition(await readBounded(file), file);
  }

  /** Like `load`, for YAML or JSON in memory. `file` names it in messages, and program paths start from its folder. */
  static parse(content: string | Uint8Array, file = "plant.yaml"): PlantDefinition {
    return new PlantDefinition(content, file);
  }

  /** What every station, unit, wire and tag resolved to, as lines for people. */
  describe(): string[] {
    const { model } = this;
    const lines: string[] = [];
    for (const { name, layout, network, program } of model.stations.values()) {
      if (network === undefined)
        lines.push(`station ${name}: ${layout.name}${program ? ", with a program" : ""}`);
    }
    for (const { name, protocol, line, plan } of model.networks.values()) {
      lines.push(`network ${name}: ${protocol}${line ? ` on ${line}` : ""}`);
      lines.push(...plan.description.map((detail) => `  ${detail}`));
    }
    for (const { from, to } of model.wires) lines.push(`wire ${placeText(from)} -> ${placeText(to)}`);
    for (const tag of model.tags.values()) {
      const { device, firstBit, type } = tag.place.address;
      const number = device.first + Math.floor(firstBit / device.bitsPerPoint);
      const base =
        device.radix === 10 ? "" : `, ${device.radix === 16 ? "hexadecimal" : "octal"} for point ${number}`;
      const access = model.isWritable(tag) ? "read-write" : "read";
      const description = tag.description === undefined ? "" : `: ${tag.description}`;
      lines.push(`tag ${tag.name}: ${placeText(tag.place)} (${type}${base}), ${access}${description}`);
    }
    return lines;
  }
}
