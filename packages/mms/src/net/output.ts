import type { Socket } from "node:net";

/** How long the last bytes may take to leave, after a hang-up. */
const LINGER_MS = 1000;

/** Gathers all that is sent in one turn into one write, so that pipelined PDUs can share a system call. */
export class Output {
  readonly #socket: Socket;
  readonly #onFlush: () => void;
  #chunks: Buffer[] = [];
  #bytes = 0;
  #isHeld = false;

  constructor(socket: Socket, onFlush: () => void = () => {}) {
    this.#socket = socket;
    this.#onFlush = onFlush;
    socket.setNoDelay(true).setKeepAlive(true, 10_000);
  }

  /** Bytes that the operating system has not taken yet. */
  get backlog(): number {
    return this.#bytes + this.#socket.writableLength;
  }

  write(bytes: Uint8Array): void {
    const copy = Buffer.allocUnsafe(bytes.length);
    copy.set(bytes);
    this.#bytes += bytes.length;
    if (this.#chunks.push(copy) === 1 && !this.#isHeld) process.nextTick(this.flush);
  }

  /** The caller will flush, so nothing need be scheduled until then. */
  hold(): void {
    this.#isHeld = true;
  }

  readonly flush = (): void => {
    this.#isHeld = false;
    const chunks = this.#chunks;
    if (chunks.length === 0) return;
    this.#chunks = [];
    this.#bytes = 0;
    if (this.#socket.writable) this.#socket.write(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
    this.#onFlush();
  };

  hangUp(): void {
    const socket = this.#socket;
    this.flush();
    if (socket.destroyed || socket.connecting || socket.writableEnded) {
      socket.destroy();
      return;
    }
    const linger = setTimeout(() => socket.destroy(), LINGER_MS);
    socket.once("close", () => clearTimeout(linger)).destroySoon();
  }
}
