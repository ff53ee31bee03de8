import type { DecodedFrame, Decoder, Field } from "./contract.js";

/** A frame apart from its place in the stream. Its bytes are by default those of the line. */
export type Explanation = Omit<DecodedFrame, "offset" | "timeUs" | "source" | "bytes"> & {
  readonly bytes?: Uint8Array;
};

export function invalidFrame(
  code: string,
  message: string,
  offset = 0,
  fields: readonly Field[] = [],
): Explanation {
  return { kind: "invalid", summary: message, fields, error: { code, message, offset } };
}

/** From `at` on, the bytes came at this time, and from this place in the stream. */
interface Mark {
  readonly at: number;
  readonly timeUs: number;
  readonly offset: number;
}

/** One source's bytes that are not explained yet, and the frames that have been made of the others. */
export class Backlog {
  /** How many bytes have been explained or dropped. */
  taken = 0;
  length = 0;
  readonly #source: string;
  #store = new Uint8Array(256);
  #head = 0;
  #marks: Mark[] = [];
  #mark = 0;
  #frames: DecodedFrame[] = [];

  constructor(source: string) {
    this.#source = source;
  }

  /** Valid until the next `add`. */
  get bytes(): Uint8Array {
    return this.#store.subarray(this.#head, this.#head + this.length);
  }

  /** Give `offset` where the bytes are not the line's own, but read from them. */
  add(bytes: Uint8Array, timeUs: number, offset: number = this.taken + this.length): void {
    if (bytes.length === 0) return;
    const length = this.length + bytes.length;
    if (this.#head + length > this.#store.length) {
      const store = 2 * length > this.#store.length ? new Uint8Array(2 * length) : this.#store;
      store.set(this.bytes);
      [this.#store, this.#head] = [store, 0];
      [this.#marks, this.#mark] = [this.#marks.slice(this.#mark), 0];
    }
    this.#store.set(bytes, this.#head + this.length);
    this.#marks.push({ at: this.taken + this.length, timeUs, offset });
    this.length = length;
  }

  /** Makes a frame, or several, of the oldest bytes. */
  take(count: number, ...explanations: readonly Explanation[]): void {
    while (this.#marks[this.#mark + 1]?.at <= this.taken) this.#mark++;
    const { at, timeUs, offset } = this.#marks[this.#mark] ?? { at: 0, timeUs: 0, offset: 0 };
    for (const { kind, summary, service, isCarrier, fields, error, bytes } of explanations) {
      // Every frame has the same keys, which is several times as quick as a spread.
      this.#frames.push({
        kind,
        summary,
        service,
        isCarrier,
        fields,
        error,
        bytes: bytes ?? this.#store.slice(this.#head, this.#head + count),
        offset: offset + this.taken - at,
        timeUs,
        source: this.#source,
      });
    }
    this.#head += count;
    this.taken += count;
    this.length -= count;
  }

  garbage(count: number): void {
    if (count === 0) return;
    this.take(count, invalidFrame("garbage", `${count} ${count > 1 ? "bytes are" : "byte is"} in no frame`));
  }

  /** The frames since the last call. */
  drain(): DecodedFrame[] {
    const frames = this.#frames;
    this.#frames = [];
    return frames;
  }
}

/** Reads one source into its backlog. */
export interface SourceReader {
  push(bytes: Uint8Array, timeUs: number): void;
  /** Another source has begun to speak. */
  endTurn?(): void;
  flush(): void;
}

/** A reader's backlog stays short however long a chunk is. */
const SLICE_BYTES = 4096;

export function decoderOf(open: (backlog: Backlog) => SourceReader): Decoder {
  const sources = new Map<string, { backlog: Backlog; reader: SourceReader }>();
  let speaker: { backlog: Backlog; reader: SourceReader } | undefined;
  const sourceOf = (name: string): { backlog: Backlog; reader: SourceReader } => {
    let found = sources.get(name);
    if (found === undefined) {
      const backlog = new Backlog(name);
      found = { backlog, reader: open(backlog) };
      sources.set(name, found);
    }
    return found;
  };
  return {
    push(bytes, timeUs = 0, source = "") {
      const found = sourceOf(source);
      if (speaker !== found) speaker?.reader.endTurn?.();
      const ended = speaker?.backlog.drain() ?? [];
      speaker = found;
      for (let at = 0; at < bytes.length; at += SLICE_BYTES)
        found.reader.push(bytes.length > SLICE_BYTES ? bytes.subarray(at, at + SLICE_BYTES) : bytes, timeUs);
      return ended.concat(found.backlog.drain());
    },
    // A source whose very first bytes are lost must make the decoder forget its requests too.
    flush: (source) =>
      (source === undefined ? [...sources.values()] : [sourceOf(source)]).flatMap((found) => {
        found.reader.flush();
        return found.backlog.drain();
      }),
  };
}
