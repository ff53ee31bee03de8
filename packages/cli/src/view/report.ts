import type { Sample, Value } from "@fieldloom/core/internal";
import type { ExpectationResult, PlantStatus } from "@fieldloom/plant/internal";
import { clip, colors, NETWORK_HEAD, networkRow, plain, qualityText, table, valueText } from "./text.js";

/** What `simulate --json` prints. */
export interface Report extends Pick<PlantStatus, "networks" | "stations"> {
  readonly version: 1;
  readonly passed: boolean;
  readonly interrupted: boolean;
  readonly seed: number;
  readonly simulatedMs: number;
  readonly tags: readonly (Sample<Value> & { readonly name: string; readonly address: string })[];
  readonly expectations: readonly ExpectationResult[];
}

const MOST_TAGS = 40;

export function reportLines({
  simulatedMs,
  seed,
  interrupted,
  networks,
  stations,
  tags,
  expectations,
}: Report): string[] {
  const lines = [
    `${interrupted ? "Interrupted after" : "Simulated"} ${simulatedMs / 1000} s with seed ${seed}.`,
  ];
  if (networks.length > 0) lines.push("", ...table([NETWORK_HEAD, ...networks.map(networkRow)]));
  for (const network of networks) {
    const counts = Object.entries(network.errors).map(([code, count]) => `${code} ${count}`);
    if (counts.length > 0) lines.push(`${network.name}: ${counts.join(", ")}`);
    if (network.diagnosis) lines.push(`${network.name}: ${network.diagnosis}`);
    for (const { name, state, detail, healthy } of network.stations) {
      if (!healthy) lines.push(`${network.name}/${name}: ${state} (${detail})`);
    }
  }
  for (const { name, state, reason } of stations) {
    if (state === "error") lines.push(colors.red(plain(`${name}: the program has stopped: ${reason}`)));
  }

  const rows = tags
    .slice(0, MOST_TAGS)
    .map((tag) => [tag.name, tag.address, clip(valueText(tag.value), 34), qualityText(tag)]);
  if (rows.length > 0) lines.push("", ...table([["TAG", "ADDRESS", "VALUE", "QUALITY"], ...rows]));
  if (tags.length > MOST_TAGS) lines.push(`and ${tags.length - MOST_TAGS} more; --json lists all`);

  if (expectations.length > 0) lines.push("");
  const failed = expectations.filter(({ passed }) => !passed);
  for (const { line, tag, atMs, expected, actual } of failed) {
    lines.push(
      colors.red(plain(`FAILED line ${line}, at ${atMs} ms: ${tag} should be ${expected} but is ${actual}`)),
    );
  }
  if (expectations.length > 0)
    lines.push(`${expectations.length - failed.length} of ${expectations.length} expectations met.`);
  return lines;
}
