import { plural } from "@fieldloom/core/internal";
import type { CapturedFrame } from "./follower.js";

export interface CaptureSummary {
  readonly sound: number;
  /** By code. The edges of a capture count only on a channel that never has a frame. */
  readonly errors: ReadonlyMap<string, { readonly count: number; readonly first: CapturedFrame }>;
  /** What could not be read, or was passed over. */
  readonly notes: readonly string[];
  /** The file itself is damaged or cut short. */
  readonly isDamaged: boolean;
}

const MOST_NOTES = 16;

export class Tally {
  readonly errors = new Map<string, { count: number; first: CapturedFrame }>();
  sound = 0;
  /** Connections that never showed the protocol. */
  strangers = 0;
  readonly #protocol: string;
  readonly #notes: string[] = [];
  /** By conversation and source, the pieces so far; `undefined` once a frame has come. */
  readonly #pieces = new Map<string, Map<string, CapturedFrame[] | undefined>>();
  #gaps = 0;
  #edges = 0;
  #isDamaged = false;

  constructor(protocol: string) {
    this.#protocol = protocol;
  }

  get summary(): CaptureSummary {
    const notes = [
      ...this.#notes,
      this.strangers > 0 &&
        `passed over ${plural(this.strangers, "connection")} with no ${this.#protocol}; --port reads one all the same`,
      this.#gaps > 0 &&
        `packets are missing from the capture, or cut short, in ${plural(this.#gaps, "place")}`,
      this.#edges > 0 &&
        `the capture begins or ends inside a frame, which leaves ${plural(this.#edges, "piece")}`,
    ].filter((note) => note !== false);
    return { sound: this.sound, errors: this.errors, notes, isDamaged: this.#isDamaged };
  }

  note(message: string, isLoss: boolean): void {
    if (this.#notes.length < MOST_NOTES) this.#notes.push(message);
    this.#isDamaged ||= isLoss;
  }

  add(frame: CapturedFrame, conversation: string): void {
    const { error, isEdge, source } = frame;
    const pieces = this.#pieces.get(conversation) ?? new Map();
    this.#pieces.set(conversation, pieces);
    if (error?.code === "gap") this.#gaps++;
    else if (isEdge) {
      this.#edges++;
      if (!pieces.has(source)) pieces.set(source, []);
      if (pieces.get(source)?.length < 1024) pieces.get(source).push(frame);
    } else if (error === undefined) {
      this.sound++;
      pieces.set(source, undefined);
    } else {
      if (!pieces.has(source)) pieces.set(source, []);
      this.#blame(pieces.get(source)?.splice(0));
      this.#count(frame);
    }
  }

  close(conversation: string): void {
    const sources = [...(this.#pieces.get(conversation) ?? [])];
    const good = sources.flatMap(([source, pieces]) => (pieces ? [] : source));
    // Only the signals of another maker's file, and the like, are in the conversation that has no name.
    if (conversation === "" && good.length > 0 && good.length < sources.length)
      this.note(`only some signals have sound frames; --only ${good.join(",")} reads those alone`, false);
    // One piece alone is all that a short capture has of a channel.
    for (const [, pieces] of sources) if (this.sound === 0 || (pieces?.length ?? 0) > 1) this.#blame(pieces);
    this.#pieces.delete(conversation);
  }

  end(): void {
    for (const conversation of [...this.#pieces.keys()]) this.close(conversation);
  }

  #blame(pieces: readonly CapturedFrame[] = []): void {
    this.#edges -= pieces.length;
    for (const piece of pieces) this.#count(piece);
  }

  #count(frame: CapturedFrame): void {
    const code = frame.error?.code as string;
    const known = this.errors.get(code) ?? { count: 0, first: frame };
    known.count++;
    this.errors.set(code, known);
  }
}
