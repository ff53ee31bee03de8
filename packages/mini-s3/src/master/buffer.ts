// The master module's buffer memory, as a view of the roster.
import { type FaultCause, miniS3Error, requireWhole, toWords } from "../errors.js";
import { FAULT_MODES, MAX_RETRIES, type Roster, type UnitRecord } from "./roster.js";

/** The first word of each area. */
export const BUFFER = {
  stations: 0,
  retries: 1,
  mode: 2,
  restart: 3,
  sendData: 10,
  types: 70,
  pastFaults: 90,
  faulty: 100,
  errorCode: 107,
  receiveData: 110,
  retryCounts: 161,
  size: 193,
} as const;

const DATA_WORDS = 32;
const TYPE_BITS = { input: 0b01, output: 0b10 } as Partial<Record<string, number>>;
const RETRY_ERROR = 0x80;
const LINE_CAUSES: readonly (FaultCause | undefined)[] = ["time-over", "garbled", "late", "line-down"];

/** 0 none, 1 a unit of the wrong type, 2 the line, 3 a station. */
function errorCode(units: readonly UnitRecord[]): number {
  const causes = units.filter(({ state }) => state === "faulty").map(({ cause }) => cause);
  if (causes.length === 0) return 0;
  if (causes.includes("wrong-unit")) return 1;
  return causes.some((cause) => LINE_CAUSES.includes(cause)) ? 2 : 3;
}

export function imageOf(roster: Roster): Uint16Array {
  const image = new Uint16Array(BUFFER.size);
  /** Station 1 takes the lowest bits of the area's first word. */
  const put = (area: number, width: number, slot: number, value: number): void => {
    image[area + ((slot * width) >> 4)] |= value << ((slot * width) & 15);
  };
  image[BUFFER.stations] = roster.slots;
  image[BUFFER.retries] = roster.retries;
  image[BUFFER.mode] = FAULT_MODES.indexOf(roster.mode);
  image[BUFFER.errorCode] = errorCode(roster.units);
  for (let slot = 0; slot < DATA_WORDS * 2; slot++) {
    put(BUFFER.sendData, 8, slot, roster.sendData[slot]);
    put(BUFFER.receiveData, 8, slot, roster.receiveData[slot]);
  }
  for (const unit of roster.units) {
    const isFaulty = unit.state === "faulty";
    unit.shape.types.forEach((type, offset) => {
      const slot = unit.shape.firstSlot + offset;
      put(BUFFER.types, 2, slot, unit.identified ? (TYPE_BITS[type] ?? 0b11) : 0);
      put(BUFFER.pastFaults, 1, slot, Number(unit.hasBeenFaulty));
      put(BUFFER.faulty, 1, slot, Number(isFaulty));
      put(
        BUFFER.retryCounts,
        8,
        slot,
        Math.min(unit.failures, roster.retries) | (isFaulty && !unit.identified ? RETRY_ERROR : 0),
      );
    });
  }
  return image;
}

function checkRange(address: number, count: number): void {
  requireWhole("a buffer address", address, 0, BUFFER.size - 1);
  requireWhole(`the word count from address ${address}`, count, 1, BUFFER.size - address);
}

export function readBuffer(roster: Roster, address: number, count: number): Uint16Array {
  checkRange(address, count);
  return imageOf(roster).slice(address, address + count);
}

/** Writes all the words or none. */
export function writeBuffer(roster: Roster, address: number, values: ArrayLike<number>): void {
  checkRange(address, values.length);
  const steps = Array.from(toWords(values), (value, index): (() => void) => {
    const word = address + index;
    if (word >= BUFFER.sendData && word < BUFFER.sendData + DATA_WORDS) {
      return () => roster.sendData.set([value & 0xff, value >> 8], (word - BUFFER.sendData) * 2);
    }
    if (word === BUFFER.retries) {
      requireWhole("retries", value, 0, MAX_RETRIES);
      return () => Object.assign(roster, { retries: value });
    }
    if (word === BUFFER.mode) {
      requireWhole("the mode", value, 0, FAULT_MODES.length - 1);
      return () => Object.assign(roster, { mode: FAULT_MODES[value] });
    }
    if (word === BUFFER.restart) return () => value !== 0 && roster.release();
    throw miniS3Error("read-only", `buffer word ${word} cannot be written; words 1 to 3 and 10 to 41 can`);
  });
  for (const step of steps) step();
}
