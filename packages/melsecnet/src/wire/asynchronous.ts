// Serial ports: the octet stuffing of RFC 1662, with no control characters escaped.
import { type FrameSink, type LineCode, MAX_FRAME_BYTES } from "./line-code.js";

const FLAG = 0x7e;
const ESCAPE = 0x7d;
const ESCAPED = 0x20;

function encode(frame: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(frame.length * 2 + 2);
  let length = 0;
  bytes[length++] = FLAG;
  for (const byte of frame) {
    const escapes = byte === FLAG || byte === ESCAPE;
    if (escapes) bytes[length++] = ESCAPE;
    bytes[length++] = escapes ? byte ^ ESCAPED : byte;
  }
  bytes[length++] = FLAG;
  return bytes.subarray(0, length);
}

function decoder(sink: FrameSink): (chunk: Uint8Array) => void {
  const frame = new Uint8Array(MAX_FRAME_BYTES);
  /** -1 while hunting for a flag. */
  let length = -1;
  let escaping = false;
  return (chunk) => {
    for (const byte of chunk) {
      if (byte === FLAG) {
        if (length > 0 && escaping) sink.broken();
        else if (length > 0) sink.frame(frame, length, false);
        length = 0;
      } else if (length === MAX_FRAME_BYTES) {
        sink.broken();
        length = -1;
      } else if (length >= 0 && (escaping || byte !== ESCAPE)) {
        frame[length++] = escaping ? byte ^ ESCAPED : byte;
      }
      escaping = byte === ESCAPE && !escaping;
    }
  };
}

export const ASYNCHRONOUS: LineCode = { encode, decoder, usualGrowth: 1, worstGrowth: 2 };
