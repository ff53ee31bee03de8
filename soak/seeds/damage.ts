// Damage that a protocol's own check cannot see. It is found by comparing what arrived with what was sent, and
// judged by the rules of the protocols' pages, not by the product's decoders: a broken check must not excuse itself.
import type { TraceEvent } from "@fieldloom/core/internal";
import type { Violation } from "../checkers/violation.js";

/** Whether the damage turns one of the right words into this one. */
type Effect = (value: number, right: readonly number[]) => boolean;

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");
const symbolAt = (bytes: Uint8Array, index: number): number => (bytes[index >> 3] >> (index & 7)) & 1;
const yields =
  (word: number): Effect =>
  (value) =>
    (value & 0xffff) === word;

const FLAG_AND_HEADER = 16 + 3 * 20;

/** A slot passes if both symbols of an even number of its bits are inverted. Each word here begins at an odd station. */
function miniS3(sent: Uint8Array, received: Uint8Array): Effect[] {
  const isInverted = (index: number): number => symbolAt(sent, index) ^ symbolAt(received, index);
  const masks: number[] = [];
  for (let slot = 0, at = FLAG_AND_HEADER; at + 20 <= sent.length * 8; slot++, at += 20) {
    const bits = Array.from(
      { length: 10 },
      (_, bit) => isInverted(at + 2 * bit) + isInverted(at + 2 * bit + 1),
    );
    if (bits.includes(1) || bits.filter(Boolean).length % 2 === 1) continue;
    const byte = bits.slice(0, 8).reduce((sum, both, bit) => sum + ((both / 2) << bit), 0);
    masks[slot >> 1] = (masks[slot >> 1] ?? 0) | (byte << (8 * (slot % 2)));
  }
  return masks
    .filter(Boolean)
    .map((mask) => (value, right) => right.some((word) => ((word ^ value) & 0xffff) === mask));
}

/** A cycle passes if every pulse is within a quarter of T of its width, and the start sync has the word's parity. */
function bx5(received: Uint8Array): Effect[] {
  const symbols = Array.from({ length: received.length * 8 }, (_, index) => symbolAt(received, index)).join(
    "",
  );
  const widths = (symbols.replace(/^1+/, "").match(/0+|1+/g) ?? []).map(({ length }) => length);
  const fits = (at: number, ...thirds: number[]): boolean =>
    thirds.every((width, index) => Math.abs(widths[at + index] - 4 * width) <= 3);
  let [word, ones] = [0, 0];
  for (let point = 0; point < 16; point++) {
    if (fits(4 + 2 * point, 6, 3)) [word, ones] = [word | (1 << point), ones + 1];
    else if (!fits(4 + 2 * point, 3, 6)) return [];
  }
  return (ones % 2 === 0 ? fits(0, 8, 1, 8, 1) : fits(0, 8, 1, 2, 7)) ? [yields(word)] : [];
}

/** A reply of one word passes if its errors cancel in the sum. */
function computerLink(received: Uint8Array): Effect[] {
  const text = Buffer.from(received).toString("latin1");
  const sum = received.subarray(1, -2).reduce((total, byte) => total + byte, 0) & 0xff;
  const isSound = text.length === 12 && text[0] === "\x02" && Number(`0x${text.slice(-2)}`) === sum;
  return isSound ? [yields(Number(`0x${text.slice(5, 9)}`))] : [];
}

/** Follows a trace, and then says which wrong words it accounts for. */
export class DamageWitness {
  readonly #found: { network: string; atMs: number; effect: Effect }[] = [];
  /** MINI-S3's frames as they were last passed on, by their number. */
  readonly #onLoop = new Map<string, Uint8Array>();
  readonly #sent = new Set<string>();

  next(event: TraceEvent): void {
    if (!("bytes" in event) || !["loop", "pair", "c24"].includes(event.network)) return;
    const { network, kind, bytes } = event;
    const key = network === "loop" ? hex(bytes.subarray(2, 7)) : `${network} ${hex(bytes)}`;
    if (kind === "sent") {
      if (network === "loop") this.#onLoop.set(key, bytes);
      else this.#sent.add(key);
      return;
    }
    for (const effect of this.#effects(network, key, bytes))
      this.#found.push({ network, atMs: event.timeUs / 1000, effect });
  }

  /** The network on which damage made this very word, on its path and in its time. */
  culprit({ wrong, atMs }: Violation): string | undefined {
    return (
      wrong &&
      this.#found.find(
        (damage) =>
          wrong.networks.includes(damage.network) &&
          damage.atMs >= wrong.sinceMs &&
          damage.atMs <= atMs &&
          damage.effect(wrong.value, wrong.right),
      )?.network
    );
  }

  #effects(network: string, key: string, received: Uint8Array): Effect[] {
    if (network === "loop") {
      const sent = this.#onLoop.get(key);
      return sent?.length === received.length && Buffer.compare(sent, received) !== 0
        ? miniS3(sent, received)
        : [];
    }
    if (this.#sent.has(key)) return [];
    return network === "pair" ? bx5(received) : computerLink(received);
  }
}
