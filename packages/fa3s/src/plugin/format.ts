import { z } from "zod";

/** YAML reads an unquoted 7E1 as the number 70. */
const READ_AS_NUMBERS = new Map([
  [7e1, "7E1"],
  [7e2, "7E2"],
  [8e1, "8E1"],
  [8e2, "8E2"],
]);

export const formatSchema = z
  .union([z.string(), z.number()])
  .optional()
  .describe("Data bits, parity and stop bits. Default 8N1.");

export function formatOf(written: string | number = "8N1"): string {
  if (typeof written === "number") return READ_AS_NUMBERS.get(written) ?? String(written);
  return written.normalize("NFKC").trim().toUpperCase();
}
