// For decoders: the characters in a line's bytes, each with its place among them.
import type { EndpointIo, LineForm, SourceReader } from "@fieldloom/core/internal";
import { type CharacterFormat, CharacterPort } from "./characters.js";

export interface CharacterSink {
  push(characters: Uint8Array, timeUs: number, offset?: number): void;
  /** A character had no stop bit or the wrong parity. */
  damaged(timeUs: number, offset: number): void;
  flush(): void;
}

export function characterReader(line: LineForm, format: CharacterFormat, sink: CharacterSink): SourceReader {
  if (line.medium !== "native") return sink;
  const io = { timing: { medium: "native", byteUs: 8e6 / line.symbolRate, latencyUs: 0 } } as EndpointIo;
  let [at, nowUs] = [0, 0];
  /** A character that ends in this byte began in the one before it, or at the very end of the one before that. */
  const start = (): number => Math.max(0, at - 1);
  const open = (): CharacterPort =>
    new CharacterPort(io, format, {
      characters: (characters) => sink.push(characters, nowUs, start()),
      framingError: () => sink.damaged(nowUs, start()),
    });
  let port = open();
  return {
    push(bytes, timeUs) {
      nowUs = timeUs;
      for (let index = 0; index < bytes.length; index++, at++)
        port.receive(bytes.subarray(index, index + 1), 0);
    },
    flush() {
      port = open();
      sink.flush();
    },
  };
}
