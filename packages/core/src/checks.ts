export function isWhole(value: number, min: number, max: number): boolean {
  return Number.isInteger(value) && value >= min && value <= max;
}

/** Returns the value if it is a whole number in the range, and throws otherwise. */
export type WholeCheck = (name: string, value: number, min: number, max: number) => number;

/** A check that throws a package's own error. */
export function wholeCheck(error: (message: string) => Error): WholeCheck {
  return (name, value, min, max) => {
    if (isWhole(value, min, max)) return value;
    throw error(`${name} must be a whole number from ${min} to ${max}, not ${value}`);
  };
}

/** A mapping, as opposed to a list or a plain value. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
