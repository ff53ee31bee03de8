import { ComputerLinkError } from "./errors.js";

interface DeviceFacts {
  readonly isBits: boolean;
  readonly radix: 10 | 16;
  /** How many points the five-character form of a 1C command reaches. */
  readonly reach: number;
}

const facts = (isBits: boolean, radix: 10 | 16, reach: number): DeviceFacts => ({ isBits, radix, reach });

export const DEVICES = {
  X: facts(true, 16, 0x800),
  Y: facts(true, 16, 0x800),
  M: facts(true, 10, 2048),
  F: facts(true, 10, 256),
  B: facts(true, 16, 0x400),
  TS: facts(true, 10, 256),
  TC: facts(true, 10, 256),
  TN: facts(false, 10, 256),
  CS: facts(true, 10, 256),
  CC: facts(true, 10, 256),
  CN: facts(false, 10, 256),
  D: facts(false, 10, 1024),
  W: facts(false, 16, 0x400),
  R: facts(false, 10, 8192),
} as const;

export type DeviceName = keyof typeof DEVICES;

/** One relay or register. */
export interface Point {
  readonly device: DeviceName;
  readonly number: number;
}

const FIRST_SPECIAL = 9000;
const SPECIAL_POINTS = 256;
/** The most that any form of any command reaches. */
const MOST_POINTS = 8192;

export const isDevice = (name: string): name is DeviceName => Object.hasOwn(DEVICES, name);

const isSpecial = ({ device, number }: Point): boolean =>
  (device === "M" || device === "D") && number >= FIRST_SPECIAL;

/** Whether a run of points lies within the reach of the five-character form, or of any form. */
export function reaches(head: Point, points: number, form: "short" | "any"): boolean {
  const end = form === "short" ? DEVICES[head.device].reach : MOST_POINTS;
  return head.number + points <= (isSpecial(head) ? FIRST_SPECIAL + SPECIAL_POINTS : end);
}

/** Whether word access to a bit device may start here. */
export const startsWord = (point: Point): boolean =>
  (point.number - (isSpecial(point) ? FIRST_SPECIAL : 0)) % 16 === 0;

export const digitsOf = ({ device, number }: Point): string =>
  number.toString(DEVICES[device].radix).toUpperCase();

export const pointText = (point: Point): string => point.device + digitsOf(point);

/** Reads `D100` or a command's `X0040`, whose leading zeros may be spaces. L and S are M. */
export function findPoint(text: string): Point | undefined {
  const [, name = "", digits = ""] = /^([TC][SCN]|[A-Z]) *([0-9A-F]+)$/.exec(text) ?? [];
  const device = name === "L" || name === "S" ? "M" : name;
  if (!isDevice(device) || (DEVICES[device].radix === 10 && /\D/.test(digits))) return undefined;
  return { device, number: Number.parseInt(digits, DEVICES[device].radix) };
}

export function parsePoint(written: string): Point {
  const point = findPoint(written.normalize("NFKC").trim().toUpperCase());
  if (point) return point;
  const names = Object.keys(DEVICES).join(", ");
  throw new ComputerLinkError("bad-address", `"${written}": write one point of ${names}, like D100 or X1F`);
}

/** What the PC command answers, by CPU type. An A2N-S1 answers as an A2N does. */
export const CPU_CODES: Readonly<Record<string, number>> = {
  A1N: 0xa1,
  A2N: 0xa2,
  "A2N-S1": 0xa2,
  A3N: 0xa3,
  A3H: 0xa4,
  A2A: 0x92,
  "A2A-S1": 0x93,
  A3A: 0x94,
  A2C: 0x9a,
  "remote I/O station": 0xab,
};

export const cpuTypeOf = (code: number): string | undefined =>
  Object.keys(CPU_CODES).find((type) => CPU_CODES[type] === code);

/** FX CPUs take the same commands, but count X and Y in octal. F4H and F5H are unverified. */
export const isFxCode = (code: number): boolean =>
  [0x8d, 0x8e, 0x9d, 0x9e, 0xf2, 0xf3, 0xf4, 0xf5].includes(code);

/** Only these take the commands with seven-character devices. */
export const isAnA = (type: string): boolean => /^A\dA/.test(type);
