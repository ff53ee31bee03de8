/** Uniform numbers in [0, 1). */
export type Random = () => number;

function mix(value: number): number {
  const a = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  const b = Math.imul(a ^ (a >>> 15), 0x735a2d97);
  return (b ^ (b >>> 15)) >>> 0;
}

/**
 * One of a seed's independent streams (32-bit SplitMix). It is written out here because a seed must
 * replay the same run in every version.
 */
export function randomStream(seed: number, stream: number): Random {
  let state = mix(mix(seed) + stream);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return mix(state) / 2 ** 32;
  };
}
