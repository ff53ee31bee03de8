import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  readSync,
  write,
  writeSync,
} from "node:fs";
import { messageOf } from "@fieldloom/core/internal";
import { captureError } from "./errors.js";

export interface CaptureFileOptions {
  /** A file that exists is replaced only if it is empty or begins like this. */
  readonly replaces: RegExp;
  /** Writes in the background, so that a slow disk holds nothing up. */
  readonly isLive: boolean;
  /** Called once. Nothing more is written after it. */
  failed(reason: string): void;
}

const BATCH_BYTES = 256 * 1024;
const BATCH_MS = 100;
const MOST_QUEUED_BYTES = 16 * 1024 * 1024;
const REASONS: Readonly<Record<string, string>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file has reached the largest size allowed",
  EPIPE: "its reader has gone",
  ENOENT: "there is no such folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
};

const reasonOf = (error: unknown): string =>
  REASONS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);

function beginningOf(path: string): string {
  const [fd, head] = [openSync(path, "r"), Buffer.alloc(64)];
  try {
    return head.toString("latin1", 0, readSync(fd, head));
  } finally {
    closeSync(fd);
  }
}

/** A file that grows by whole records only, so that it can be read at any time, and after any failure. */
export class CaptureFile {
  readonly #options: CaptureFileOptions;
  readonly #fd: number;
  readonly #isRegular: boolean;
  #queue: Uint8Array[] = [];
  #queuedBytes = 0;
  #size = 0;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> | undefined;
  #hasFailed = false;

  /** Throws `cannot-write`. An earlier capture stays as it is until the first record is written. */
  constructor(path: string, options: CaptureFileOptions) {
    this.#options = options;
    let fd: number | undefined;
    try {
      // Traffic may be confidential, so only the owner can read it.
      fd = openSync(path, constants.O_WRONLY | constants.O_CREAT, 0o600);
      const stats = fstatSync(fd);
      this.#isRegular = stats.isFile();
      if (stats.isFile() && stats.size > 0 && !options.replaces.test(beginningOf(path)))
        throw new Error("it holds something else; remove it, or choose another name");
    } catch (error) {
      if (fd !== undefined) closeSync(fd);
      throw captureError("cannot-write", `cannot write ${path}: ${reasonOf(error)}`);
    }
    this.#fd = fd;
  }

  /** The disk does not keep up, or has failed. The caller should leave records out. */
  get isBehind(): boolean {
    return this.#hasFailed || this.#queuedBytes > MOST_QUEUED_BYTES;
  }

  add(record: Uint8Array): void {
    if (this.#hasFailed) return;
    this.#queue.push(record);
    this.#queuedBytes += record.length;
    if (this.#queuedBytes >= BATCH_BYTES) this.#flush();
    else if (this.#options.isLive) this.#timer ??= setTimeout(() => this.#flush(), BATCH_MS);
  }

  async close(): Promise<void> {
    do {
      this.#flush();
      await this.#writing;
    } while (this.#queue.length > 0 || this.#writing);
    clearTimeout(this.#timer);
    try {
      closeSync(this.#fd);
    } catch (error) {
      this.#fail(error, [], 0);
    }
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#writing || this.#queue.length === 0) return;
    const records = this.#queue;
    [this.#queue, this.#queuedBytes] = [[], 0];
    const writing = this.#write(records);
    if (!this.#options.isLive) return;
    this.#writing = writing.then(() => {
      this.#writing = undefined;
      if (this.#queue.length > 0) this.#timer ??= setTimeout(() => this.#flush(), BATCH_MS);
    });
  }

  /** Unless it is live, it is done before it returns. */
  async #write(records: readonly Uint8Array[]): Promise<void> {
    const bytes = Buffer.concat(records);
    let done = 0;
    try {
      if (this.#size === 0 && this.#isRegular) ftruncateSync(this.#fd);
      while (done < bytes.length)
        done += this.#options.isLive
          ? await this.#writeSome(bytes.subarray(done))
          : writeSync(this.#fd, bytes, done);
      this.#size += done;
    } catch (error) {
      this.#fail(error, records, done);
    }
  }

  #writeSome(bytes: Uint8Array): Promise<number> {
    return new Promise((resolve, reject) =>
      write(this.#fd, bytes, (error, count) => (error ? reject(error) : resolve(count))),
    );
  }

  #fail(error: unknown, records: readonly Uint8Array[], done: number): void {
    if (this.#hasFailed) return;
    [this.#hasFailed, this.#queue] = [true, []];
    let whole = 0;
    for (const { length } of records) {
      if (whole + length > done) break;
      whole += length;
    }
    try {
      if (this.#isRegular && whole < done) ftruncateSync(this.#fd, this.#size + whole);
    } catch {
      // The last record stays cut short, which readers report and get over.
    }
    this.#options.failed(reasonOf(error));
  }
}
