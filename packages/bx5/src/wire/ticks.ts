// Widths are counted in ticks. A tick is a third of T, which is one bit time of a UART at 36000 baud.

export const T = 3;
/** A bit and its inverse; also one 7N1 character. */
export const UNIT = 3 * T;

/** Samples a second on the simulated bus: twelve to the default T. */
export const SYMBOL_RATE = 144_000;

/** The widths of successive pulses, low and high by turns and beginning with a low one. */
export type Shape = readonly number[];

export function lengthOf(shape: Shape): number {
  return shape.reduce((sum, width) => sum + width, 0);
}

/** How many ticks a pulse may be off. The margin keeps rounding from deciding a width that lies on the limit. */
export function slackOf(tolerance: number): number {
  return tolerance * T + 1e-6;
}
