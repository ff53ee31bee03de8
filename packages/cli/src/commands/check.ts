import { PlantDefinition } from "@fieldloom/plant";

export async function check(file: string): Promise<void> {
  const plant = await PlantDefinition.load(file);
  console.log([...plant.describe(), "No problems found."].join("\n"));
}
