// RFC 1006: each TPDU crosses TCP behind a version, a spare byte and the length of the whole packet.
import type { Framing } from "@fieldloom/core/internal";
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

/** Follows one stream. Each call gives where the packet under way at `from` ends, or else the end of the chunk. */
export function packetEnds(): (chunk: Uint8Array, from: number) => number {
  let seen = 0;
  let length = 0;
  return (chunk, from) => {
    let at = from;
    for (; seen < HEADER_BYTES && at < chunk.length; seen++) length = ((length << 8) | chunk[at++]) & 0xffff;
    if (seen < HEADER_BYTES) return at;
    const end = Math.min(at + Math.max(length - seen, 0), chunk.length);
    seen += end - at;
    if (seen >= length) seen = 0;
    return end;
  };
}

/** Makes a packet of all that the writer holds. */
export function wrapPacket(writer: Writer): void {
  const length = writer.length + HEADER_BYTES;
  writer.byte(length & 0xff);
  writer.byte(length >> 8);
  writer.byte(0);
  writer.byte(VERSION);
}
