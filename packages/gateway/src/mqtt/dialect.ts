// What JSON and Sparkplug have in common.
import type { Quality, Value, ValueType } from "@fieldloom/core/internal";
import type { Tag } from "@fieldloom/plant";
import type { Connection, Message } from "./connection.js";

/** A sample as it is queued. */
export interface Change {
  readonly tag: string;
  /** The tag's type then, such as `i16` or `f32[]`. The plant file may be another by the time that it is sent. */
  readonly type: string;
  readonly timeMs: number;
  readonly quality: Quality;
  /** `null` if it is bad, so that no client can use it by overlooking the quality. */
  readonly value: Value | null;
  readonly reason?: string;
}

/** The last that a `Date` holds. */
const LATEST_MS = 8.64e15;

const whole =
  (min: number, max: number) =>
  (value: unknown): boolean =>
    Number.isInteger(value) && (value as number) >= min && (value as number) <= max;

const FITS: Readonly<Record<ValueType, (value: unknown) => boolean>> = {
  bit: (value) => typeof value === "boolean",
  u8: whole(0, 0xff),
  i16: whole(-0x8000, 0x7fff),
  u16: whole(0, 0xffff),
  i32: whole(-(2 ** 31), 2 ** 31 - 1),
  u32: whole(0, 2 ** 32 - 1),
  bcd16: whole(0, 9999),
  bcd32: whole(0, 99_999_999),
  f32: Number.isFinite,
  f64: Number.isFinite,
  text: (value) => typeof value === "string",
};

/** For what is read from the queue. A record that cannot be sent would hold up all that follow it. */
export function isChange(record: unknown): record is Change {
  const { tag, type, timeMs, quality, value, reason = "" } = Object(record);
  if (typeof tag !== "string" || typeof type !== "string" || typeof reason !== "string") return false;
  const isList = type.endsWith("[]") && type !== "text[]";
  const element = (isList ? type.slice(0, -2) : type) as ValueType;
  // A broker closes the connection on a topic with a wildcard or a control code.
  if (!/^[^+#\p{Cc}]{1,999}$/u.test(tag) || !Object.hasOwn(FITS, element)) return false;
  if (typeof timeMs !== "number" || !(timeMs >= 0 && timeMs <= LATEST_MS)) return false;
  if (quality === "bad") return value === null;
  if (quality !== "good" && quality !== "stale") return false;
  return isList ? Array.isArray(value) && value.every(FITS[element]) : FITS[element](value);
}

export const typeText = ({ type, length }: Tag): string =>
  length === undefined || type === "text" ? type : `${type}[]`;

/** One connection's talk. Each promise resolves once the broker has it all, and rejects if it may not. */
export interface Session {
  /** Why nothing may be published yet. */
  readonly hindrance?: string;
  /** A client has asked for every value. `fallBehind` and `catchUp` clear it. */
  readonly isAsked: boolean;
  hear(message: Message): void;
  /** Says that what follows is history, and that no present value is known. */
  fallBehind(latest: readonly Change[]): Promise<unknown>;
  /** Sends the last of the history, and every present value. */
  catchUp(history: readonly Change[], latest: readonly Change[]): Promise<unknown>;
  send(changes: readonly Change[], isHistory: boolean): Promise<unknown>;
}

export interface Dialect {
  readonly subscriptions: readonly string[];
  /** What the broker says for us when our `count`th connection ends. */
  will(count: number): Message;
  open(connection: Connection, count: number): Session;
}

export type Report = (kind: "error" | "notice", code: string, message: string) => void;
