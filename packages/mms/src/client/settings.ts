import {
  checkAddress,
  checkLimits,
  checkPassword,
  inRange,
  type Limits,
  LONGEST_MS,
  type OsiAddress,
} from "../association/options.js";

export interface ClientOptions extends Partial<Limits> {
  /** The server's. Defaults: selectors `0001`, `0001` and `00000001`, AP title `1.1.1.999.1`, AE qualifier 12. */
  readonly called?: OsiAddress;
  /** Our own. The same defaults, but AP title `1.1.1.999`. An empty text leaves a part out. */
  readonly calling?: OsiAddress;
  /** For ACSE authentication. Without TLS it crosses the network in the clear. */
  readonly password?: string;
  /** For connecting, and for each request. Default 10,000. */
  readonly timeoutMs?: number;
  /** After this long without an answer the client asks for the server's identity, to learn if it is still there. Default 10,000; 0 for never. */
  readonly keepAliveMs?: number;
  /** Whether to associate again after a loss. Default true. */
  readonly reconnect?: boolean;
}

export interface Settings {
  readonly limits: Limits;
  readonly called: OsiAddress;
  readonly calling: OsiAddress;
  readonly password: Uint8Array | undefined;
  readonly timeoutUs: number;
  readonly keepAliveUs: number;
  readonly reconnect: boolean;
}

const USUAL = {
  transportSelector: "0001",
  sessionSelector: "0001",
  presentationSelector: "00000001",
  aeQualifier: 12,
};

export function checkSettings(options: ClientOptions): Settings {
  const { timeoutMs = 10_000, keepAliveMs = 10_000, reconnect = true } = options;
  return {
    limits: checkLimits(options),
    called: checkAddress(options.called, { ...USUAL, apTitle: "1.1.1.999.1" }),
    calling: checkAddress(options.calling, { ...USUAL, apTitle: "1.1.1.999" }),
    password: checkPassword(options.password),
    timeoutUs: 1000 * inRange("timeoutMs", timeoutMs, 1, LONGEST_MS),
    keepAliveUs: 1000 * inRange("keepAliveMs", keepAliveMs, 0, LONGEST_MS) || Number.POSITIVE_INFINITY,
    reconnect,
  };
}
