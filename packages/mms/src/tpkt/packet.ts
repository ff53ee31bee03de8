// RFC 1006: each TPDU crosses TCP behind a version, a spare byte and the length of the whole packet.
import type { Framing } from "@fieldloom/core";
import type { Writer } from "../ber/writer.js";

const VERSION = 3;
export const HEADER_BYTES = 4;
const SHORTEST = HEADER_BYTES + 3;

export const TPKT: Framing = {
  maxBytes: 0xffff,
  measure(bytes, start, end) {
    if (bytes[start] !== VERSION) return "no";
    if (end - start < HEADER_BYTES) return "more";
    const length = (bytes[start + 2] << 8) | bytes[start + 3];
    if (length < SHORTEST) return "no";
    return end - start < length ? "more" : length;
  },
};

/** Makes a packet of all that the writer holds. */
export function wrapPacket(writer: Writer): void {
  const length = writer.length + HEADER_BYTES;
  writer.byte(length & 0xff);
  writer.byte(length >> 8);
  writer.byte(0);
  writer.byte(VERSION);
}
