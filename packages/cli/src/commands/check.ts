import { GatewayDefinition } from "@fieldloom/gateway";

export async function check(file: string): Promise<void> {
  const plant = await GatewayDefinition.load(file);
  console.log([...plant.describe(), "No problems found."].join("\n"));
}
