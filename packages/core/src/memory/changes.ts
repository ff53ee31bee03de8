/** A callback that waits on a run of bits. */
export interface Watch {
  readonly firstBit: number;
  readonly endBit: number;
  readonly qualityOnly: boolean;
  readonly queue: ChangeQueue;
  callback: (() => void) | undefined;
  queued: boolean;
}

/**
 * Collects the watches whose memory has changed, each once. Nothing is called back during a write,
 * so a watcher never sees half of a value or half of a refresh.
 */
export class ChangeQueue {
  #waiting: Watch[] = [];
  #spare: Watch[] = [];
  #flushing = false;
  readonly #onPending: () => void;

  /** `onPending` runs when the queue stops being empty, and should arrange a later `flush`. */
  constructor(onPending: () => void = () => {}) {
    this.#onPending = onPending;
  }

  /** @internal */
  add(watch: Watch): void {
    watch.queued = true;
    if (this.#waiting.push(watch) === 1 && !this.#flushing) this.#onPending();
  }

  /** Whether a `flush` now would call anything back. */
  get isPending(): boolean {
    return !this.#flushing && this.#waiting.length > 0;
  }

  /** Calls back the watches now waiting. Changes that they make leave the queue pending, with no `onPending`. */
  flush(): void {
    if (!this.isPending) return;
    const batch = this.#waiting;
    this.#waiting = this.#spare;
    this.#spare = batch;
    this.#flushing = true;
    try {
      for (const watch of batch) {
        watch.queued = false;
        watch.callback?.();
      }
    } finally {
      batch.length = 0;
      this.#flushing = false;
    }
  }
}
