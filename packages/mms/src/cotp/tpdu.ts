// ISO 8073 class 0: the TPDUs that open and close a transport connection.
import { hexOf } from "@fieldloom/core/internal";
import { fromHex } from "../ber/writer.js";
import { malformed } from "../errors.js";

export interface Connect {
  readonly type: "request" | "confirm";
  readonly destination: number;
  readonly source: number;
  readonly protocolClass: number;
  readonly tpduSize?: number;
  /** In hexadecimal. */
  readonly calling?: string;
  readonly called?: string;
}

export type ControlTpdu =
  | Connect
  | { readonly type: "disconnect"; readonly destination: number; readonly reason: number }
  | { readonly type: "error"; readonly reason: number };

/** Safe under ISO 8073 and RFC 1006 alike, which differ on what a missing size means. */
export const SMALLEST_TPDU = 128;
export const ADDRESS_UNKNOWN = 3;

const [REQUEST, CONFIRM, DISCONNECT, ERROR] = [0xe0, 0xd0, 0x80, 0x70];
const [SIZE, CALLING, CALLED] = [0xc0, 0xc1, 0xc2];

export function decodeControl(tpdu: Uint8Array): ControlTpdu {
  const end = tpdu[0] + 1;
  const code = tpdu[1] & 0xf0;
  if (![REQUEST, CONFIRM, DISCONNECT, ERROR].includes(code))
    throw malformed("cotp", "class 0 has no such TPDU", 1);
  if (end > tpdu.length || end < (code === ERROR ? 5 : 7))
    throw malformed("cotp", "the header's length is wrong", 0);
  const destination = (tpdu[2] << 8) | tpdu[3];
  if (code === ERROR) return { type: "error", reason: tpdu[4] };
  if (code === DISCONNECT) return { type: "disconnect", destination, reason: tpdu[6] };

  const parameters: { tpduSize?: number; calling?: string; called?: string } = {};
  for (let at = 7; at < end; at += 2 + tpdu[at + 1]) {
    if (!(at + 2 + tpdu[at + 1] <= end)) throw malformed("cotp", "a parameter runs past the header", at);
    const value = tpdu.subarray(at + 2, at + 2 + tpdu[at + 1]);
    if (tpdu[at] === CALLING) parameters.calling = hexOf(value);
    if (tpdu[at] === CALLED) parameters.called = hexOf(value);
    if (tpdu[at] !== SIZE) continue;
    if (value.length !== 1 || value[0] < 7 || value[0] > 16)
      throw malformed("cotp", "there is no such TPDU size", at);
    parameters.tpduSize = 2 ** value[0];
  }
  const type = code === REQUEST ? "request" : "confirm";
  return { type, destination, source: (tpdu[4] << 8) | tpdu[5], protocolClass: tpdu[6] >> 4, ...parameters };
}

export function encodeControl(tpdu: Exclude<ControlTpdu, { type: "error" }>): number[] {
  const word = (value: number): number[] => [value >> 8, value & 0xff];
  if (tpdu.type === "disconnect") return [6, DISCONNECT, ...word(tpdu.destination), 0, 0, tpdu.reason];
  const selector = (code: number, hex: string | undefined): number[] =>
    hex ? [code, hex.length / 2, ...fromHex(hex)] : [];
  const header = [
    tpdu.type === "request" ? REQUEST : CONFIRM,
    ...word(tpdu.destination),
    ...word(tpdu.source),
    tpdu.protocolClass << 4,
    ...(tpdu.tpduSize ? [SIZE, 1, Math.log2(tpdu.tpduSize)] : []),
    ...selector(CALLED, tpdu.called),
    ...selector(CALLING, tpdu.calling),
  ];
  return [header.length, ...header];
}
