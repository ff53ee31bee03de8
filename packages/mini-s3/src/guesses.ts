import { type Clues, levelsOf, type WireSettings } from "@fieldloom/core/internal";
import { PROFILES, type ProfileOverrides } from "./profile.js";

const LONGEST_FLAG = 4;

/** What most often follows idle. A flag may begin with 1s, so on the original line it can start inside the idle. */
function flagsIn({ medium, bytes }: Clues): number[][] {
  const symbols = levelsOf({ medium: "native", symbolRate: 1 }, bytes).join("");
  const counts = new Map<string, number>();
  for (const { 0: idle, index } of symbols.matchAll(/(?<!1)1{8,}(?=0)/g)) {
    const zero = index + idle.length;
    const starts = medium === "native" ? [0, 1, 2, 3, 4, 5, 6, 7].map((ones) => zero - ones) : [zero & ~7];
    for (const start of starts) {
      for (let length = 1; length <= LONGEST_FLAG; length++) {
        const flag = symbols.slice(start, start + 8 * length);
        counts.set(flag, (counts.get(flag) ?? 0) + 1);
      }
    }
  }
  const most = Math.max(...counts.values());
  return [...counts]
    .filter(([, count]) => 2 * count > most)
    .slice(0, 8 * LONGEST_FLAG)
    .map(([flag]) =>
      (flag.match(/.{8}/g) ?? []).map((byte) => Number.parseInt([...byte].reverse().join(""), 2)),
    );
}

/** The details that decide whether a frame is sound. The codes and the status bit only change its meaning. */
export function guesses(settings: WireSettings, clues: Clues): WireSettings[] {
  const given = (settings.profile ?? {}) as ProfileOverrides;
  const { parity, bitOrder, header } = PROFILES.merge(given);
  const changes: ProfileOverrides[][] = [
    [{ header: !header }],
    flagsIn(clues).map((flag) => ({ flag })),
    [{ bitOrder: bitOrder === "lsb-first" ? "msb-first" : "lsb-first" }],
    [{ parity: parity === "odd" ? "even" : "odd" }],
  ];
  return changes
    .reduce(
      (profiles, choices) =>
        profiles.flatMap((profile) => [profile, ...choices.map((choice) => ({ ...profile, ...choice }))]),
      [given],
    )
    .filter((profile) => PROFILES.problems(PROFILES.merge(profile)).length === 0)
    .map((profile) => ({ profile }));
}
