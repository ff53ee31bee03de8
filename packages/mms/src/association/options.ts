import { type WholeCheck, wholeCheck } from "@fieldloom/core/internal";
import { encode } from "../ber/codec.js";
import { integer32, objectId } from "../ber/primitives.js";
import { mmsError } from "../errors.js";

/** Where an application is found above TCP. Selectors are octet strings in hexadecimal: `0001` is not `01`. */
export interface OsiAddress {
  readonly transportSelector?: string;
  readonly sessionSelector?: string;
  readonly presentationSelector?: string;
  /** An object identifier, such as `1.1.1.999.1`. */
  readonly apTitle?: string;
  readonly aeQualifier?: number;
}

/** What one end proposes or allows. The association keeps to the lesser of the two ends. */
export interface Limits {
  /** In bytes, from 64 to 1,000,000. Default 65,000. */
  readonly pduSize: number;
  /** A power of two from 128 to 8192, which is the default. */
  readonly tpduSize: number;
  /** Requests that may be unanswered at once. Default 16. */
  readonly outstanding: number;
  /** Levels of arrays and structures, up to 24. Default 10. */
  readonly nesting: number;
}

/** What an association has agreed on. */
export interface Negotiated extends Limits {
  /** The services that the other end announced. */
  readonly services: readonly string[];
  readonly parameters: readonly string[];
}

export const SMALLEST_PDU = 64;
/** The parameter groups that we speak: arrays, structures, names, alternate access, addresses, lists and reals. */
export const OUR_PARAMETERS: readonly string[] = ["str1", "str2", "vnam", "valt", "vadr", "vlis", "real"];
export const LONGEST_MS = 86_400_000;

export const inRange: WholeCheck = wholeCheck((message) => mmsError("bad-option", message));

export function checkLimits({
  pduSize = 65_000,
  tpduSize = 8192,
  outstanding = 16,
  nesting = 10,
}: Partial<Limits>): Limits {
  if (!Number.isInteger(Math.log2(inRange("tpduSize", tpduSize, 128, 8192)))) {
    throw mmsError("bad-option", `tpduSize is a power of two, not ${tpduSize}`);
  }
  return {
    pduSize: inRange("pduSize", pduSize, SMALLEST_PDU, 1_000_000),
    tpduSize,
    outstanding: inRange("outstanding", outstanding, 1, 32_767),
    nesting: inRange("nesting", nesting, 0, 24),
  };
}

function checkSelector(name: string, written: string | undefined, maxBytes: number): string | undefined {
  if (written === undefined) return undefined;
  const hex = typeof written === "string" ? written.replace(/[ :]/g, "").toLowerCase() : "?";
  if (/^([0-9a-f]{2})*$/.test(hex) && hex.length <= 2 * maxBytes) return hex;
  throw mmsError(
    "bad-option",
    `${name} is text of up to ${maxBytes} bytes in hexadecimal, like "0001", not ${written}`,
  );
}

export function checkAddress(address: OsiAddress = {}, defaults: OsiAddress = {}): OsiAddress {
  const { apTitle = defaults.apTitle, aeQualifier = defaults.aeQualifier } = address;
  if (apTitle) encode(objectId, apTitle);
  if (aeQualifier !== undefined) encode(integer32, aeQualifier);
  return {
    transportSelector: checkSelector(
      "transportSelector",
      address.transportSelector ?? defaults.transportSelector,
      32,
    ),
    sessionSelector: checkSelector(
      "sessionSelector",
      address.sessionSelector ?? defaults.sessionSelector,
      16,
    ),
    presentationSelector: checkSelector(
      "presentationSelector",
      address.presentationSelector ?? defaults.presentationSelector,
      16,
    ),
    apTitle,
    aeQualifier,
  };
}

export function checkPassword(password: string | undefined): Uint8Array | undefined {
  if (password === undefined) return undefined;
  const bytes = new TextEncoder().encode(password);
  if (bytes.length > 0 && bytes.length <= 128) return bytes;
  throw mmsError("bad-option", "a password is 1 to 128 bytes");
}
