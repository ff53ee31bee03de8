// A bounded queue on disk. Records go into numbered segment files, and a cursor says how far the broker has got.
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { FieldloomError, messageOf } from "@fieldloom/core/internal";
import { gatewayError } from "../kind.js";
import { HEADING, lineOf, lockFolder, readLines, recordOf } from "./records.js";

const LARGEST_SEGMENT = 1 << 20;
const SYNC_MS = 1000;
const CURSOR_WIDTH = 80;

interface Segment {
  readonly number: number;
  bytes: number;
  count: number;
  /** Kept while it is written or read, and while the disk refuses it. */
  lines?: string[];
  /** The lines that its file has, and where they end. Absent until this run has made the file. */
  saved?: { readonly count: number; readonly bytes: number };
  /** Why the disk refused the rest. */
  failure?: string;
}

interface Cursor {
  readonly segment: number;
  readonly line: number;
  /** Sparkplug's bdSeq goes on from here after a restart. */
  readonly connections: number;
}

/** The bound leaves room to count on within the 12 digits of a segment's name. */
const isCursor = (saved: Partial<Cursor> | undefined): saved is Cursor =>
  [saved?.segment, saved?.line, saved?.connections].every(
    (count = -1) => Number.isInteger(count) && count >= 0 && count < 1e11,
  );

type Guard<T> = (record: unknown) => record is T;

export interface Batch<T> {
  readonly records: T[];
  /** Takes them out of the queue. */
  done(): void;
}

async function segmentsIn(folder: string): Promise<Segment[]> {
  const segments: Segment[] = [];
  for (const name of readdirSync(folder).sort()) {
    if (!/^\d{12}\.queue$/.test(name)) continue;
    const path = join(folder, name);
    segments.push({
      number: Number.parseInt(name, 10),
      bytes: statSync(path).size,
      count: readLines(path).length,
    });
    // The plant may be running.
    await nextTurn();
  }
  return segments;
}

export class DiskQueue<T> {
  /** Records that overflowed, lines that could not be read, and records that the disk still refused at the close. */
  readonly lost = { dropped: 0, damaged: 0, unsaved: 0 };
  readonly #folder: string;
  readonly #mostBytes: number;
  readonly #isRecord: Guard<T>;
  readonly #unlock: () => Promise<void>;
  readonly #segments: Segment[];
  readonly #unsynced = new Set<string>();
  readonly #timer: NodeJS.Timeout;
  #cursor: Cursor;
  #lastNumber: number;
  /** Never a segment of an earlier run, whose last line may be torn. */
  #tail: Segment | undefined;
  #upkeepFailure: string | undefined;
  #syncing: Promise<void> | undefined;

  /** A line that has a right check and fails `isRecord` counts as damaged. */
  static async open<T>(folder: string, mostBytes: number, isRecord: Guard<T>): Promise<DiskQueue<T>> {
    let unlock: (() => Promise<void>) | undefined;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      unlock = await lockFolder(folder);
      return new DiskQueue<T>(folder, mostBytes, isRecord, unlock, await segmentsIn(folder));
    } catch (error) {
      await unlock?.();
      if (error instanceof FieldloomError) throw error;
      const message = `cannot keep the MQTT queue in ${folder}: ${messageOf(error)}; set "queue: { folder: … }"`;
      throw gatewayError("bad-serve", message, error);
    }
  }

  private constructor(
    folder: string,
    mostBytes: number,
    isRecord: Guard<T>,
    unlock: () => Promise<void>,
    segments: Segment[],
  ) {
    this.#isRecord = isRecord;
    [this.#folder, this.#mostBytes, this.#unlock, this.#segments] = [folder, mostBytes, unlock, segments];
    const file = join(folder, "cursor");
    // Without a cursor all is sent again, which loses nothing.
    const saved = existsSync(file) ? recordOf<Cursor>(readLines(file)[0] ?? "") : undefined;
    this.#cursor = isCursor(saved) ? saved : { segment: 0, line: 0, connections: 0 };
    this.#lastNumber = Math.max(this.#cursor.segment, segments.at(-1)?.number ?? 0);
    closeSync(openSync(file, "a"));
    this.#moveTo(this.#cursor.segment, this.#cursor.line);
    this.#timer = setInterval(() => {
      const refused = segments.findLast(({ failure }) => failure);
      if (refused) this.#save(refused);
      void this.#sync();
    }, SYNC_MS).unref();
  }

  get problem(): string | undefined {
    const failure = this.#segments.find(({ failure }) => failure)?.failure;
    if (failure) return `the queue cannot be written, so a restart would lose changes: ${failure}`;
    return this.#upkeepFailure && `the queue cannot be kept up to date: ${this.#upkeepFailure}`;
  }

  get length(): number {
    return this.#segments.reduce((sum, segment) => sum + segment.count - this.#sentOf(segment), 0);
  }

  get bytes(): number {
    return this.#segments.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Returns how many came before this one. */
  countConnection(): number {
    const { connections } = this.#cursor;
    this.#cursor = { ...this.#cursor, connections: connections + 1 };
    this.#saveCursor();
    return connections;
  }

  /** It is with the system before the present turn of the event loop ends, and on the disk within a second. */
  push(record: T): void {
    if (this.#tail && this.#tail.bytes >= Math.min(LARGEST_SEGMENT, this.#mostBytes / 8)) this.#endTail();
    if (this.#tail === undefined) {
      this.#tail = { number: ++this.#lastNumber, bytes: HEADING.length, count: 0, lines: [] };
      this.#segments.push(this.#tail);
    }
    const [tail, line] = [this.#tail, lineOf(record)];
    if (tail.count === (tail.saved?.count ?? 0)) queueMicrotask(() => this.#flush());
    tail.lines?.push(line);
    tail.count++;
    tail.bytes += Buffer.byteLength(line) + 1;
  }

  /** The oldest records. They stay in the queue until they are `done`. */
  peek(most: number): Batch<T> {
    const lines: string[] = [];
    const ends: [Segment, number][] = [];
    for (const segment of this.#segments) {
      if (lines.length >= most) break;
      const first = this.#sentOf(segment);
      const end = Math.min(segment.count, first + most - lines.length);
      segment.lines ??= this.#load(segment);
      for (let index = first; index < end; index++) lines.push(segment.lines[index] ?? "");
      ends.push([segment, end]);
    }
    const records = lines.map(recordOf).filter(this.#isRecord);
    const done = (): void => {
      this.lost.damaged += lines.length - records.length;
      const last = ends.at(-1);
      // An overflow may have passed them meanwhile.
      if (last && last[0].number >= this.#cursor.segment) this.#moveTo(last[0].number, last[1]);
    };
    return { records, done };
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#endTail();
    this.#moveTo(this.#cursor.segment, this.#cursor.line);
    for (const segment of this.#segments) {
      if (segment.failure) this.#save(segment);
      if (segment.failure)
        this.lost.unsaved += segment.count - Math.max(segment.saved?.count ?? 0, this.#sentOf(segment));
    }
    await this.#syncing;
    await this.#sync();
    await this.#unlock();
  }

  #path(number: number): string {
    return join(this.#folder, `${String(number).padStart(12, "0")}.queue`);
  }

  #sentOf({ number, count }: Segment): number {
    const { segment, line } = this.#cursor;
    return number < segment ? count : number === segment ? Math.min(line, count) : 0;
  }

  #load({ number }: Segment): string[] {
    try {
      return readLines(this.#path(number));
    } catch {
      return [];
    }
  }

  #flush(): void {
    while (this.#segments.length > 1 && this.bytes > this.#mostBytes) {
      const [oldest] = this.#segments;
      this.lost.dropped += oldest.count - this.#sentOf(oldest);
      this.#moveTo(oldest.number + 1, 0);
    }
    if (this.#tail && !this.#tail.failure) this.#save(this.#tail);
  }

  /** From where the last whole write ended, so that another try mends a torn line. */
  #save(segment: Segment): void {
    const { lines = [], saved, count } = segment;
    if (saved?.count === count) return;
    const [path, start] = [this.#path(segment.number), saved?.bytes ?? 0];
    const bytes = Buffer.from(`${start === 0 ? HEADING : ""}${lines.slice(saved?.count).join("\n")}\n`);
    try {
      const file = openSync(path, saved ? "r+" : "wx");
      segment.saved ??= { count: 0, bytes: 0 };
      try {
        for (let at = 0; at < bytes.length; ) at += writeSync(file, bytes, at, bytes.length - at, start + at);
      } finally {
        closeSync(file);
      }
    } catch (error) {
      // A full disk must not stop what can still be sent.
      segment.failure = messageOf(error);
      return;
    }
    [segment.saved, segment.failure] = [{ count, bytes: start + bytes.length }, undefined];
    if (segment !== this.#tail) segment.lines = undefined;
    this.#unsynced.add(path);
    if (start === 0) this.#unsynced.add(this.#folder);
  }

  #endTail(): void {
    this.#flush();
    if (this.#tail && !this.#tail.failure) this.#tail.lines = undefined;
    this.#tail = undefined;
  }

  #moveTo(segment: number, line: number): void {
    this.#cursor = { ...this.#cursor, segment, line };
    this.#saveCursor();
    for (let [oldest] = this.#segments; oldest && oldest !== this.#tail; [oldest] = this.#segments) {
      if (this.#sentOf(oldest) < oldest.count) break;
      this.#segments.shift();
      this.#attempt(() => rmSync(this.#path(oldest.number), { force: true }));
    }
  }

  /** In place and at one length, so that it is one write and needs no free space. */
  #saveCursor(): void {
    const text = `${HEADING}${lineOf(this.#cursor, CURSOR_WIDTH)}\n`;
    this.#attempt(() => writeFileSync(join(this.#folder, "cursor"), text, { flag: "r+" }));
  }

  /** For steps whose failure means at worst that records are sent twice. */
  #attempt(step: () => void): void {
    try {
      step();
      this.#upkeepFailure = undefined;
    } catch (error) {
      this.#upkeepFailure = messageOf(error);
    }
  }

  #sync(): Promise<void> {
    const syncAll = async (): Promise<void> => {
      for (const path of [...this.#unsynced]) {
        this.#unsynced.delete(path);
        // It may have been sent and removed since, and Windows opens no folder.
        const file = await open(path, path === this.#folder ? "r" : "r+").catch(() => undefined);
        await file?.sync().catch(() => {});
        await file?.close();
      }
    };
    this.#syncing ??= syncAll().finally(() => {
      this.#syncing = undefined;
    });
    return this.#syncing;
  }
}
