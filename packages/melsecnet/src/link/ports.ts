import type { EndpointIo } from "@fieldloom/core/internal";
import type { WireProfile } from "../profile.js";
import { ASYNCHRONOUS } from "../wire/asynchronous.js";
import { type Frame, FrameCodec } from "../wire/frame.js";
import type { LineCode } from "../wire/line-code.js";
import { synchronous } from "../wire/synchronous.js";

export interface PortEvents {
  /** The frame is valid during the call only. */
  frame(port: number, frame: Frame): void;
  damaged(port: number): void;
}

const DAMAGE_TEXT = {
  crc: "CRC error",
  framing: "a frame broke off; if it lasts, check the cable, the baud rate and the wire profile",
  unknown: "a sound frame of no known kind; check the wire profile",
} as const;

/** A station's two ports, from frames to the line's bytes and back. */
export class Ports {
  readonly io: EndpointIo;
  readonly code: LineCode;
  readonly #codec: FrameCodec;
  readonly #repeatUs: number;
  readonly #decoders: ((chunk: Uint8Array) => void)[];
  /** The frame being handled: as it came off the line where the chunk held it alone, and else decoded. */
  #current: Uint8Array = new Uint8Array(0);
  #isEncoded = false;
  #chunk: Uint8Array = this.#current;

  constructor(io: EndpointIo, profile: WireProfile, events: PortEvents) {
    this.io = io;
    this.code = io.timing.medium === "uart" ? ASYNCHRONOUS : synchronous(profile);
    this.#codec = new FrameCodec(profile);
    this.#repeatUs = profile.repeatUs;
    this.#decoders = [0, 1].map((port) => {
      const damaged = (code: keyof typeof DAMAGE_TEXT): void => {
        io.emit({
          kind: "error",
          code,
          message: `on the ${port === 1 ? "forward" : "reverse"} loop: ${DAMAGE_TEXT[code]}`,
        });
        events.damaged(port);
      };
      return this.code.decoder({
        broken: () => damaged("framing"),
        frame: (bytes, length, isWholeChunk) => {
          const frame = this.#codec.decode(bytes, length);
          this.#isEncoded = isWholeChunk;
          this.#current = isWholeChunk ? this.#chunk : bytes.subarray(0, length);
          if (typeof frame === "string") damaged(frame);
          else events.frame(port, frame);
        },
      });
    });
  }

  receive(port: number, chunk: Uint8Array): void {
    this.#chunk = chunk;
    this.#decoders[port]?.(chunk);
  }

  send(port: number, frame: Frame): void {
    this.io.send(port, this.code.encode(this.#codec.encode(frame)));
  }

  /** Passes on the frame that is being handled. */
  repeat(port: number): void {
    this.io.repeat(port, this.#isEncoded ? this.#current : this.code.encode(this.#current), this.#repeatUs);
  }
}
