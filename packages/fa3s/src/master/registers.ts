// The master module's three control registers. Their number is published; their bits are ours.
import { type FaultCause, fa3sError, requireWhole } from "../errors.js";
import type { Roster } from "./roster.js";

const STATUS = { running: 0x100, paused: 0x200, wide: 0x400, pauseRecovery: 0x800 } as const;

const CAUSE_CODES: Readonly<Record<FaultCause, number>> = {
  sum: 1,
  framing: 2,
  overrun: 3,
  timer: 4,
  late: 5,
  refused: 6,
  restarted: 7,
  "wrong-mode": 8,
  "line-down": 9,
};

const COMMAND = { restart: 0x01, stop: 0x02, clear: 0x04, auto: 0x10, pause: 0x20 } as const;
const KNOWN_BITS = Object.values(COMMAND).reduce<number>((all, bit) => all | bit, 0);
const OPPOSITES = [COMMAND.restart | COMMAND.stop, COMMAND.auto | COMMAND.pause];

/** Bits 0 to 7 are the slaves that are being refreshed, retries included. */
export function statusRegister(roster: Roster): number {
  return (
    roster.where(({ flaw }) => flaw?.quality !== "bad") |
    (roster.isRunning ? STATUS.running : 0) |
    (roster.pausedBy ? STATUS.paused : 0) |
    (roster.points === 32 ? STATUS.wide : 0) |
    (roster.recovery === "pause" ? STATUS.pauseRecovery : 0)
  );
}

/** Bits 0 to 7 are the slaves that are faulty now. Above them are the first fault's cause and station. */
export function errorRegister(roster: Roster): number {
  const first = roster.firstFault;
  const latched = first ? (CAUSE_CODES[first.cause] << 8) | (first.slave.station << 12) : 0;
  return roster.where(({ isFaulty }) => isFaulty) | latched;
}

/** Carries out all of a command word, or throws `bad-request` and none of it. */
export function writeCommand(roster: Roster, word: number): void {
  requireWhole("a command", word, 0, 0xffff);
  if (word & ~KNOWN_BITS || OPPOSITES.some((pair) => (word & pair) === pair)) {
    const choices = "1 restart or 2 stop, 4 clear, and 16 auto or 32 pause recovery";
    throw fa3sError("bad-request", `${word} is no command; add up any of ${choices}`);
  }
  if (word & COMMAND.clear) roster.firstFault = undefined;
  if (word & COMMAND.stop) roster.stop();
  if (word & (COMMAND.auto | COMMAND.pause)) roster.recovery = word & COMMAND.auto ? "auto" : "pause";
  if (word & COMMAND.restart) roster.restart();
}
