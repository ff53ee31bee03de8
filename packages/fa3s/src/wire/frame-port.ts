import { type EndpointIo, Framer } from "@fieldloom/core/internal";
import { CAUSE_TEXT, LINE_ERRORS, type LineError } from "../errors.js";
import type { WireProfile } from "../profile.js";
import type { Points } from "../stations.js";
import { CharacterFormat, CharacterPort } from "./characters.js";
import { FrameCodec, type FrameListener } from "./frame.js";
import { Times } from "./timing.js";

const graver = (first: LineError | undefined, second: LineError): LineError =>
  first !== undefined && LINE_ERRORS.indexOf(first) > LINE_ERRORS.indexOf(second) ? first : second;

/** A station's connection to the bus from power-on to power-off: sound frames in and out, and the errors between them. */
export class FramePort {
  readonly codec: FrameCodec;
  readonly times: Times;
  readonly #io: EndpointIo;
  readonly #characters: CharacterPort;
  readonly #framer: Framer;
  /** Characters since the last pause or sound frame. */
  #junk = 0;
  #error: LineError | undefined;
  /** The gravest error reported since the last sound frame. More of the same is not news. */
  #reported: LineError | undefined;

  constructor(io: EndpointIo, profile: WireProfile, points: Points, listener: FrameListener) {
    const format = new CharacterFormat(profile.format);
    const codec = new FrameCodec(profile);
    this.codec = codec;
    this.times = new Times(profile, points, codec, format, io.timing);
    this.#io = io;
    this.#framer = new Framer(codec, {
      frame: (bytes, start, _end, nowUs) => {
        this.#junk = 0;
        this.#reported = undefined;
        codec.read(bytes, start, listener, nowUs);
      },
      garbage: (count) => this.#found("sum", count),
    });
    this.#characters = new CharacterPort(io, format, {
      characters: (bytes, nowUs) => this.#framer.push(bytes, nowUs),
      framingError: () => this.#found("framing", 1 + this.#framer.reset()),
    });
  }

  /** Returns the time that the frame takes on the line. */
  send(frame: Uint8Array): number {
    return this.#characters.send(frame);
  }

  receive(bytes: Uint8Array, nowUs: number): void {
    if (this.#characters.followsPause(bytes, nowUs)) this.pause();
    this.#characters.receive(bytes, nowUs);
  }

  /** The line has fallen silent. What has come of a frame will never have its sum. */
  pause(): void {
    const count = this.#framer.reset();
    if (count > 0) this.#found("sum", count);
    this.#junk = 0;
  }

  /** The gravest error since the last call. */
  takeError(): LineError | undefined {
    const error = this.#error;
    this.#error = undefined;
    return error;
  }

  #found(kind: LineError, count: number): void {
    this.#junk += count;
    // The receive buffer holds the master's longest turn: a selecting frame and a poll.
    const error = this.#junk > this.codec.maxBytes + this.codec.pollSize ? "overrun" : kind;
    this.#error = graver(this.#error, error);
    if (graver(this.#reported, error) === this.#reported) return;
    this.#reported = error;
    this.#io.emit({ kind: "error", code: error, message: CAUSE_TEXT[error] });
  }
}
