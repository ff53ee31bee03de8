// Every change goes into the queue, and leaves it only when the broker has it. This keeps a connection and drains it.
import { setTimeout as sleep } from "node:timers/promises";
import { BackOff, messageOf } from "@fieldloom/core/internal";
import type { Connection, Message } from "./connection.js";
import type { Change, Dialect, Report, Session } from "./dialect.js";
import type { DiskQueue } from "./queue.js";

const BATCH = 1000;
/** Changes that have waited longer than this are history, and no longer present values. */
const LATE_MS = 5000;
const RETRIES = { firstUs: 250e3, longestUs: 10e6, stableUs: 10e6 };
const LAST_WORDS_MS = 2000;

export class Publisher {
  sent = 0;
  connections = 0;
  readonly #queue: DiskQueue<Change>;
  readonly #dialect: Dialect;
  readonly #connect: (will: Message) => Connection;
  readonly #report: Report;
  readonly #latest = new Map<string, Change>();
  readonly #stopping = new AbortController();
  #connection: Connection | undefined;
  #count = 0;
  /** Set once the broker has accepted the connection. */
  #session: Session | undefined;
  #failure = "it has not answered yet";
  #phase: "new" | "behind" | "current" = "new";
  #wake: () => void = () => {};
  #running: Promise<void> | undefined;

  constructor(
    queue: DiskQueue<Change>,
    dialect: Dialect,
    connect: (will: Message) => Connection,
    report: Report,
  ) {
    [this.#queue, this.#dialect, this.#connect, this.#report] = [queue, dialect, connect, report];
  }

  get isConnected(): boolean {
    return this.#session !== undefined;
  }

  /** Why clients do not have the present values. */
  get problem(): string | undefined {
    if (this.#session === undefined) return `the broker is away: ${this.#failure}`;
    return (
      this.#session.hindrance ?? (this.#phase === "behind" ? "queued changes are being sent" : undefined)
    );
  }

  latest(tag: string): Change | undefined {
    return this.#latest.get(tag);
  }

  add(change: Change): void {
    this.#latest.set(change.tag, change);
    this.#queue.push(change);
    this.#wake();
  }

  /** Resolves once the first try has succeeded or failed. */
  start(): Promise<void> {
    return new Promise((tried) => {
      this.#running = this.#keepConnected(tried);
    });
  }

  /** What cannot be sent in a moment stays in the queue. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#wake();
    const drop = (): void => this.#connection?.drop("the gateway has stopped");
    const timer = setTimeout(drop, this.#session ? LAST_WORDS_MS : 0);
    await this.#running;
    clearTimeout(timer);
  }

  async #keepConnected(tried: () => void): Promise<void> {
    const { signal } = this.#stopping;
    const backOff = new BackOff(RETRIES);
    while (!signal.aborted) {
      const began = performance.now();
      let reason: string;
      try {
        reason = await this.#converse(tried);
      } catch (error) {
        reason = messageOf(error);
        this.#connection?.drop(reason);
      }
      const wasUp = this.#session !== undefined;
      if (!signal.aborted && (wasUp || reason !== this.#failure))
        this.#report("error", "broker-away", `${reason}; changes are queued`);
      [this.#session, this.#failure] = [undefined, reason];
      tried();
      const retryMs = backOff.nextUs(wasUp ? (performance.now() - began) * 1000 : 0) / 1000;
      // Gateways that lost one broker do not all return at once.
      await sleep(retryMs * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => {});
    }
  }

  /** Returns why the connection ended. */
  async #converse(tried: () => void): Promise<string> {
    // Sparkplug's bdSeq goes up by one with each CONNECT packet.
    if (!this.#connection?.isUnreached) this.#count = this.#queue.countConnection();
    const count = this.#count;
    const connection = this.#connect(this.#dialect.will(count));
    const session = this.#dialect.open(connection, count);
    this.#connection = connection;
    connection.onMessage = (message) => {
      session.hear(message);
      this.#wake();
    };
    void connection.ended.then(() => this.#wake());
    await connection.start(this.#dialect.subscriptions);
    [this.#session, this.#phase] = [session, "new"];
    this.connections++;
    this.#report("notice", "broker-connected", `connected, with ${this.#queue.length} changes queued`);
    tried();
    await this.#drain(connection, session);
    await connection.leave("the gateway has stopped");
    return connection.reason as string;
  }

  async #drain(connection: Connection, session: Session): Promise<void> {
    const queue = this.#queue;
    let [abreastMs, dropped] = [performance.now(), queue.lost.dropped];
    while (connection.reason === undefined) {
      const isIdle = this.#phase === "current" && !session.isAsked && queue.length === 0;
      if (isIdle || session.hindrance !== undefined) {
        if (this.#stopping.signal.aborted) return;
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
        abreastMs = performance.now();
        continue;
      }
      // An overflow may have taken a tag's latest change.
      const isLate = performance.now() - abreastMs > LATE_MS || queue.lost.dropped !== dropped;
      if (session.isAsked || (isLate && this.#phase === "current")) this.#phase = "new";
      dropped = queue.lost.dropped;
      // The values of a start, and of the stop before it, are no backlog unless they are very many.
      const lastLap = BATCH + Math.min(2 * this.#latest.size, 4 * BATCH);
      const canCatchUp = this.#phase !== "current" && queue.length <= lastLap;
      if (this.#phase === "new" && !canCatchUp) {
        this.#phase = "behind";
        await session.fallBehind([...this.#latest.values()]);
        continue;
      }
      const { records, done } = queue.peek(canCatchUp ? lastLap : BATCH);
      const isAll = canCatchUp || queue.length <= BATCH;
      if (canCatchUp) await session.catchUp(records, [...this.#latest.values()]);
      else await session.send(records, this.#phase === "behind");
      // If the host left meanwhile, it may not have seen them.
      if (session.hindrance !== undefined) continue;
      done();
      this.sent += records.length;
      if (canCatchUp) this.#phase = "current";
      if (isAll) abreastMs = performance.now();
    }
  }
}
