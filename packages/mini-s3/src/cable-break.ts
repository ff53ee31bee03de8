/**
 * Where a loop is broken, from its units' RUN lamps in cable order; `undefined` is a lamp that
 * cannot be seen. The break lies after unit `lastLit` and no later than unit `firstDark`, which may
 * itself be without power. -1 and `lamps.length` stand for the master. Use it only while no frames
 * come round: with every lamp lit, it names the way back to the master.
 */
export function findBreak(lamps: readonly (boolean | undefined)[]): { lastLit: number; firstDark: number } {
  const lastLit = lamps.lastIndexOf(true);
  const firstDark = lamps.indexOf(false, lastLit + 1);
  return { lastLit, firstDark: firstDark < 0 ? lamps.length : firstDark };
}
