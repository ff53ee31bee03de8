// Server-sent events. Nothing is queued for a client: each message is read from the plant when its turn
// comes, and while the last one has not left, turns are missed.
import type { ServerResponse } from "node:http";
import type { Status, StreamRequest, Update } from "@fieldloom/monitor/internal";
import type { Tag } from "@fieldloom/plant";
import type { FastifyInstance, FastifyReply } from "fastify";
import { z } from "zod";
import { HttpError } from "./errors.js";
import type { History } from "./history.js";
import { API, parse, whole } from "./requests.js";
import { inSlices } from "./slices.js";
import type { FindTag } from "./tags.js";

const MAX_STREAMS = 32;
const MAX_TAGS = 1000;
/** A range counts as its length. The last text of each is held, to tell a change by. */
const MAX_VALUES = 100_000;
const INTERVAL_MS = 250;
/** A client that takes nothing for this long is dropped. */
const STALLED_MS = 30_000;

const streamBody: z.ZodType<StreamRequest> = z.strictObject({
  status: z.boolean().optional(),
  tags: z.array(z.string()).max(MAX_TAGS).optional(),
  eventsAfter: z.int().min(0).optional(),
  intervalMs: z.int().min(50).max(10_000).optional(),
});

const streamQuery = z.strictObject({
  status: z.stringbool().optional(),
  tags: z.preprocess((names) => [names].flat(), z.array(z.string())).optional(),
  eventsAfter: whole(0).optional(),
  intervalMs: whole(0).optional(),
});

export interface Sources {
  readonly find: FindTag;
  readonly history: History;
  status(): Status;
}

/** What one client has asked for, and what it has been told. */
class Feed {
  readonly #sources: Sources;
  readonly #request: StreamRequest;
  readonly #tags: { readonly name: string; readonly tag: Tag; sent?: string }[] = [];
  #eventsAfter: number | undefined;

  constructor(sources: Sources, request: StreamRequest) {
    this.#sources = sources;
    this.#request = request;
    this.#eventsAfter = request.eventsAfter;
  }

  /** Throws if a name is unknown, or too much is asked for. */
  open(): Promise<void> {
    let values = 0;
    return inSlices(new Set(this.#request.tags), (name) => {
      const tag = this.#sources.find(name);
      values += tag.length ?? 1;
      if (values > MAX_VALUES)
        throw new HttpError(
          413,
          "bad-request",
          `a stream follows ${MAX_VALUES} values at most; ask for fewer`,
        );
      this.#tags.push({ name, tag });
    });
  }

  /** An `Update` as JSON. */
  async next(): Promise<string> {
    const timeMs = Date.now();
    const changed: string[] = [];
    await inSlices(this.#tags, (followed) => {
      const text = JSON.stringify({ name: followed.name, ...followed.tag.read() });
      if (text !== followed.sent) changed.push(text);
      followed.sent = text;
    });
    const events =
      this.#eventsAfter === undefined ? undefined : this.#sources.history.after(this.#eventsAfter);
    this.#eventsAfter = events?.at(-1)?.sequence ?? this.#eventsAfter;
    const update: Update = {
      timeMs,
      status: this.#request.status ? this.#sources.status() : undefined,
      events,
    };
    const text = JSON.stringify(update);
    return this.#request.tags ? `${text.slice(0, -1)},"tags":[${changed.join()}]}` : text;
  }
}

/** Sends until the response closes. */
export function pump(
  response: ServerResponse,
  next: () => Promise<string>,
  intervalMs: number,
  onBug: (error: unknown) => void,
): void {
  let timer: NodeJS.Timeout | undefined;
  let waitedMs = 0;
  const turn = async (): Promise<void> => {
    waitedMs = response.writableNeedDrain ? waitedMs + intervalMs : 0;
    if (waitedMs > STALLED_MS) response.destroy();
    try {
      if (waitedMs === 0) response.write(`data: ${await next()}\n\n`);
    } catch (error) {
      onBug(error);
      response.destroy();
    }
    if (!response.destroyed) timer = setTimeout(turn, intervalMs);
  };
  response.on("close", () => clearTimeout(timer));
  void turn();
}

/** Returns a function that counts the open streams. */
export function serveStream(
  app: FastifyInstance,
  sources: Sources,
  onBug: (error: unknown) => void,
): () => number {
  let streams = 0;
  const start = async (request: StreamRequest, reply: FastifyReply): Promise<void> => {
    if (streams >= MAX_STREAMS)
      throw new HttpError(503, "too-many-streams", `${MAX_STREAMS} streams are open; close one first`);
    const feed = new Feed(sources, request);
    // One that is being opened holds its place too.
    streams++;
    await feed.open().finally(() => streams--);
    const { raw } = reply.hijack();
    if (raw.destroyed) return;
    streams++;
    raw.on("close", () => streams--);
    for (const [name, value = ""] of Object.entries(reply.getHeaders())) raw.setHeader(name, value);
    // The second header keeps a proxy from holding messages back.
    raw.writeHead(200, { "content-type": "text/event-stream", "x-accel-buffering": "no" });
    pump(raw, () => feed.next(), request.intervalMs ?? INTERVAL_MS, onBug);
  };
  app.get(`${API}/stream`, { exposeHeadRoute: false }, ({ query }, reply) =>
    start(parse(streamBody, parse(streamQuery, query)), reply),
  );
  app.post(`${API}/stream`, ({ body }, reply) => start(parse(streamBody, body), reply));
  return () => streams;
}
