import type { Sample, Value } from "@fieldloom/core/internal";
import type { NetworkStatus } from "@fieldloom/plant";
import picocolors from "picocolors";
import stringWidth from "string-width";

export const colors: ReturnType<typeof picocolors.createColors> = picocolors.createColors(
  process.stdout.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== "dumb",
);

/** Text from a file or a device must not move the cursor. */
export const plain = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

/** Cuts text to a number of terminal columns. */
export function clip(text: string, columns: number): string {
  const characters = [...text.slice(0, columns * 2)];
  if (text.length <= columns * 2 && stringWidth(text) <= columns) return text;
  while (characters.length > 0 && stringWidth(characters.join("")) >= columns) characters.pop();
  return `${characters.join("")}…`;
}

export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) =>
    row.map((cell) => ({ text: plain(cell), width: stringWidth(plain(cell)) })),
  );
  const widths = cells[0]?.map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column].width), 0),
  );
  return cells.map((row) =>
    row
      .map(({ text, width }, column) => text + " ".repeat(widths[column] - width))
      .join("  ")
      .trimEnd(),
  );
}

export function valueText(value: Value): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object") return String(value);
  return typeof value[0] === "boolean" ? value.map(Number).join("") : value.join(",");
}

export const qualityText = ({ quality, reason }: Sample<Value>): string =>
  reason ? `${quality}: ${reason}` : quality;

export const sampleText = (sample: Sample<Value>): string =>
  plain(`${valueText(sample.value)} ${qualityText(sample)}`);

export const NETWORK_HEAD: readonly string[] = [
  "NETWORK",
  "PROTOCOL",
  "LINE",
  "CYCLE MS min/mean/max",
  "CYCLES",
  "ERRORS",
];

export function networkRow({ name, protocol, line, cycles, cycleMs, errors }: NetworkStatus): string[] {
  const times = cycleMs
    ? [cycleMs.min, cycleMs.mean, cycleMs.max].map((ms) => ms.toFixed(2)).join(" / ")
    : "-";
  const total = Object.values(errors).reduce((sum, count) => sum + count, 0);
  return [name, protocol, line?.state ?? "simulated", times, String(cycles), String(total)];
}
