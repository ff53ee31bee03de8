import type { LineTiming } from "@fieldloom/core/internal";
import type { Bytes } from "../bytes.js";

export interface LinkEvents {
  /** The bytes are valid during the call only. */
  data(port: number, bytes: Bytes): void;
  /** The far end has closed the connection, or the port has gone. */
  closed(port: number, reason: string): void;
}

/** The tester's end of a line, in real or virtual time. */
export interface Link {
  readonly timing: LineTiming;
  /** How many cables reach the device: 2 for both of a double loop. */
  readonly cables: number;
  readonly nowUs: number;
  /** The longest that this host has stood still since the last call. Absent in virtual time. */
  takeStallUs?(): number;
  send(port: number, bytes: Bytes): void;
  /** Passes on what has just come, with no delay. Absent where sending cannot overlap receiving. */
  repeat?(port: number, bytes: Bytes): void;
  /** Lets time pass, until an event or `untilUs` at the latest. It may return sooner. */
  pass(untilUs: number): Promise<void>;
  /** Makes sure of an open connection or line. Gives the reason if there is none by `untilUs`. */
  connect(port: number, untilUs: number): Promise<string | undefined>;
  /** Ends one connection or all. A line that has no connections stays as it is. */
  disconnect(port?: number): void;
  close(): Promise<void>;
}
