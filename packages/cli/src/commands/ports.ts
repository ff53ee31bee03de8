import { listSerialPorts } from "@fieldloom/transport/internal";
import { table } from "../view/text.js";

export async function ports(): Promise<void> {
  const found = await listSerialPorts();
  if (found.length === 0)
    console.error("No serial ports found. A pseudo-terminal is never listed; use its path.");
  const rows = found.map(({ path, manufacturer = "", vendorId, productId, serialNumber = "" }) => [
    path,
    manufacturer,
    vendorId ? `${vendorId}:${productId}` : "",
    serialNumber,
  ]);
  for (const line of table(rows)) console.log(line);
}
