// What JSON and Sparkplug have in common.
import type { Quality, Value } from "@fieldloom/core/internal";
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
