// An ACSE password crosses the wire as plain text, and must not get from there into a trace or a capture.
import type { TraceEvent, Tracer } from "@fieldloom/core/internal";

type Traffic = Extract<TraceEvent, { bytes: Uint8Array }>;

/** Clients that leave in mid-handshake are never heard of again. */
const MOST_WAITING = 1024;
/** TPKT and the COTP header of a data TPDU. */
const HEADER_BYTES = 7;
const CONNECTION_CONFIRM = 0xd0;

/** The positions of the bytes that are not headers. */
function payloadOf(stream: Buffer): number[] {
  const positions: number[] = [];
  for (let start = 0; start + 4 <= stream.length; ) {
    const end = start + Math.max(stream.readUInt16BE(start + 2), HEADER_BYTES);
    for (let at = start + HEADER_BYTES; at < Math.min(end, stream.length); at++) positions.push(at);
    start = end;
  }
  return positions;
}

/** Stars the contents of each `[12] { [0] … }`, the calling authentication value, be it right or wrong. */
function mask(stream: Buffer): void {
  const positions = payloadOf(stream);
  const byte = (index: number): number => stream[positions[index]] ?? 0;
  /** A length at `index`, and where its contents begin. */
  const lengthAt = (index: number): [number, number] => {
    const first = byte(index);
    if (first < 0x80) return [first, index + 1];
    const more = Math.min(first - 0x80, 4);
    let length = 0;
    for (let at = 1; at <= more; at++) length = length * 256 + byte(index + at);
    return [length, index + 1 + more];
  };
  for (let index = 0; index < positions.length; index++) {
    if (byte(index) !== 0xac) continue;
    const [outer, inner] = lengthAt(index + 1);
    const [length, start] = lengthAt(inner + 1);
    const isWhole = byte(index + 1) === 0x80 || start + length === inner + outer;
    if (byte(inner) !== 0x80 || !isWhole) continue;
    for (const position of positions.slice(start, start + length)) stream[position] = 0x2a;
    index = start + length - 1;
  }
}

/** TCP and COTP may each cut a password in two, so a client's association request is held until it is answered. */
export function withoutPasswords(tracer: Tracer): Tracer {
  if (!tracer.wantsBytes) return tracer;
  const waiting = new Map<string, Traffic[]>();
  const release = (events: readonly Traffic[]): void => {
    const stream = Buffer.concat(events.map(({ bytes }) => bytes));
    mask(stream);
    let at = 0;
    for (const event of events) {
      tracer.next({ ...event, bytes: stream.subarray(at, at + event.bytes.length) });
      at += event.bytes.length;
    }
  };
  return {
    wantsBytes: true,
    next: (event) => {
      const held = waiting.get(event.station);
      if (held && event.kind === "received") return void held.push(event as Traffic);
      if (held) release(held);
      waiting.delete(event.station);
      tracer.next(event);
      if (event.kind !== "sent" || ((event as Traffic).bytes[5] & 0xf0) !== CONNECTION_CONFIRM) return;
      if (waiting.size >= MOST_WAITING) waiting.delete(waiting.keys().next().value as string);
      waiting.set(event.station, []);
    },
  };
}
