// mqtt-packet, the library's encoder, keeps the bytes of each packet length under 16,384 that it has written. They
// are cut from Node's shared pool, so every new length would hold another 8 KB of it for good: 134 MB in all.
import { createRequire } from "node:module";

const LENGTHS_KEPT = 16_384;
/** A PUBLISH with no topic still has the topic's length. */
const SHORTEST = 2;

interface Encoder {
  (packet: object, stream: { write(bytes: Buffer | string): boolean }): boolean;
  cacheNumbers: boolean;
}

/** The very copy that the library uses, wherever that is installed. */
export function encoder(): Encoder {
  return createRequire(createRequire(import.meta.url).resolve("mqtt"))("mqtt-packet").writeToStream;
}

/** Written in one go, the lengths lie side by side in the pool. They then take 2 MB, and never more. */
export function keepAllLengths(): void {
  const write = encoder();
  // What `writeCache: false` does, which comes too late for these packets.
  write.cacheNumbers = false;
  const [filler, nowhere] = [Buffer.alloc(LENGTHS_KEPT), { write: () => true }];
  for (let length = SHORTEST; length < LENGTHS_KEPT; length++)
    write({ cmd: "publish", topic: "", qos: 0, payload: filler.subarray(SHORTEST, length) }, nowhere);
}
