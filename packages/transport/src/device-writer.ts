import { writeSync } from "node:fs";

/** serialport may close it at any time, and its number may then become another file's. So `fd` is never kept. */
interface Device {
  readonly fd: number | null;
}

/** Well within the time that a driver's buffer lasts at the fastest rates. */
const RETRY_MS = 2;

/**
 * Writes to a device that serialport has opened, which it does as non-blocking. Its own writes go through the thread
 * pool, which adds two wake-ups to every frame and makes it wait behind disk writes. They can also stall: in
 * serialport 13, a wait for input cancels a wait for room.
 */
export class DeviceWriter {
  /** Bytes that the system has had no room for yet. */
  backlog = 0;
  readonly #device: Device;
  readonly #failed: (error: unknown) => void;
  readonly #waiting: Uint8Array[] = [];
  #retry: NodeJS.Timeout | undefined;
  #isEnded = false;

  constructor(device: Device, failed: (error: unknown) => void) {
    this.#device = device;
    this.#failed = failed;
  }

  write(bytes: Uint8Array): void {
    const taken = this.backlog === 0 ? this.#offer(bytes) : 0;
    if (taken === bytes.length || this.#isEnded) return;
    this.#waiting.push(new Uint8Array(bytes.subarray(taken)));
    this.backlog += bytes.length - taken;
    this.#retry ??= setInterval(() => this.#catchUp(), RETRY_MS);
  }

  /** Drops what still waits. */
  end(): void {
    this.#isEnded = true;
    clearInterval(this.#retry);
  }

  #catchUp(): void {
    for (let [next] = this.#waiting; next !== undefined; [next] = this.#waiting) {
      const taken = this.#offer(next);
      this.backlog -= taken;
      this.#waiting[0] = next.subarray(taken);
      if (taken < next.length) return;
      this.#waiting.shift();
    }
    clearInterval(this.#retry);
    this.#retry = undefined;
  }

  /** Returns how many bytes the system took. */
  #offer(bytes: Uint8Array): number {
    const { fd } = this.#device;
    try {
      return this.#isEnded || fd === null ? 0 : writeSync(fd, bytes);
    } catch (error) {
      if (["EAGAIN", "EINTR"].includes((error as NodeJS.ErrnoException).code ?? "")) return 0;
      this.end();
      // Not at once: the endpoint that is sending must not be called back from within its own call.
      queueMicrotask(() => this.#failed(error));
      return 0;
    }
  }
}
