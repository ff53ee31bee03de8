// The tags of a server that lists them to its clients, and tells them of changes.
import type { Sample, Value } from "@fieldloom/core/internal";
import type { Plant, ServeContext, Tag } from "@fieldloom/plant/internal";
import type { Subscription } from "rxjs";
import { z } from "zod";
import { inSlices } from "./http/slices.js";

export const tagsSchema: z.ZodOptional<z.ZodArray<z.ZodString>> = z
  .array(z.string())
  .min(1)
  .max(100_000)
  .optional()
  .describe("Tags or addresses. Default: every named tag.");

export const checkTags = (tags: readonly string[] | undefined, context: ServeContext): string[] | undefined =>
  tags && [...new Set(tags.flatMap((name, index) => context.tag(["tags", index], name) ?? []))];

export const describeTags = (tags: readonly string[] | undefined): string =>
  tags ? `${tags.length} of the tags` : "every named tag";

const isScalar = (value: unknown): boolean => ["number", "boolean", "string"].includes(typeof value);

/** What a client sent, unless no tag could hold it. A structure may be too deep for the record of writes. */
export const plainValue = (sent: unknown): Value | undefined =>
  (Array.isArray(sent) ? sent.every(isScalar) : isScalar(sent)) ? (sent as Value) : undefined;

/** Follows tags. It starts and stops in slices, since lines are running and there may be 100,000. */
export class Following {
  readonly tags: Map<string, Tag> = new Map();
  readonly #subscriptions = new Map<string, Subscription>();
  readonly #show: (tag: Tag, sample: Sample<Value>) => void;

  constructor(show: (tag: Tag, sample: Sample<Value>) => void) {
    this.#show = show;
  }

  start(plant: Plant, names: readonly string[]): Promise<void> {
    return inSlices(names, (name) => {
      const tag = plant.tag(name);
      this.tags.set(name, tag);
      this.#follow(tag);
    });
  }

  /** Shows the present value at once, so that a client sees what it wrote, however small the step. */
  renew(tag: Tag): void {
    if (this.#subscriptions.has(tag.name)) this.#follow(tag);
  }

  stop(afterEach?: (tag: Tag) => void): Promise<void> {
    return inSlices(this.tags, ([name, tag]) => {
      this.#subscriptions.get(name)?.unsubscribe();
      this.#subscriptions.delete(name);
      afterEach?.(tag);
    });
  }

  #follow(tag: Tag): void {
    this.#subscriptions.get(tag.name)?.unsubscribe();
    this.#subscriptions.set(
      tag.name,
      tag.follow().subscribe((sample) => this.#show(tag, sample)),
    );
  }
}
