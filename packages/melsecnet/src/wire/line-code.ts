/** Address to FCS. The longest is the parameters' or a station's two halves, with both transient messages. */
export const MAX_FRAME_BYTES = 2700;

export interface FrameSink {
  /** The frame is `bytes[0..length)`, its FCS unchecked. `isWholeChunk`: the chunk held nothing else. */
  frame(bytes: Uint8Array, length: number, isWholeChunk: boolean): void;
  /** A frame broke off: a code violation, an abort, or a length that cannot be. */
  broken(): void;
}

/** How frames are put on one kind of line. */
export interface LineCode {
  encode(frame: Uint8Array): Uint8Array;
  /** Returns a function that takes the line's bytes in chunks of any size. */
  decoder(sink: FrameSink): (chunk: Uint8Array) => void;
  /** The line's bytes for each byte of a frame, usually and at worst. */
  readonly usualGrowth: number;
  readonly worstGrowth: number;
}
