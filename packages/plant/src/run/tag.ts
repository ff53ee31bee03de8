import { type DeviceMemory, lengthOf, type Sample, type Value, type ValueType } from "@fieldloom/core";
import { Observable, type Subscriber } from "rxjs";
import type { TagModel } from "../check/model.js";
import { placeText } from "../check/place-index.js";
import { plantError } from "../errors.js";
import type { Changes } from "./changes.js";

/**
 * A value in the plant. A subscriber gets the present sample at once, and then each change of value or
 * quality. When the plant stops, the tag turns bad and completes.
 */
export interface Tag<T extends Value = Value> extends Observable<Sample<T>> {
  /** Its name in the plant file, or else its address. */
  readonly name: string;
  readonly address: string;
  readonly type: ValueType;
  /** The elements of a range, or the most characters of a text. */
  readonly length: number | undefined;
  readonly writable: boolean;
  readonly description: string | undefined;
  read(): Sample<T>;
  /**
   * Resolves once the value is in its station's memory; for a real PLC, once the PLC has confirmed it.
   * Networks carry it on from there.
   */
  write(value: T): Promise<void>;
}

/** What a tag needs of its plant. */
export interface TagHost {
  readonly changes: Changes;
  /** Emits once, when the plant has stopped. */
  readonly stopped: Observable<void>;
  store(tag: TagModel, value: Value): void | Promise<void>;
}

function isSame(a: Sample<Value>, b: Sample<Value>): boolean {
  if (a.quality !== b.quality || a.reason !== b.reason) return false;
  const other = b.value as readonly unknown[];
  return Array.isArray(a.value)
    ? a.value.every((item, index) => Object.is(item, other[index]))
    : Object.is(a.value, b.value);
}

export class PlantTag extends Observable<Sample<Value>> implements Tag {
  readonly name: string;
  readonly address: string;
  readonly type: ValueType;
  readonly length: number | undefined;
  readonly writable: boolean;
  readonly description: string | undefined;
  readonly #model: TagModel;
  readonly #memory: DeviceMemory;
  readonly #host: TagHost;

  constructor(model: TagModel, writable: boolean, memory: DeviceMemory, host: TagHost) {
    super((subscriber) => this.#follow(subscriber));
    this.name = model.name;
    this.address = placeText(model.place);
    this.type = model.place.address.type;
    this.length = lengthOf(model.place.address);
    this.writable = writable;
    this.description = model.description;
    this.#model = model;
    this.#memory = memory;
    this.#host = host;
  }

  read(): Sample<Value> {
    this.#host.changes.settle();
    return this.#memory.read(this.#model.place.address);
  }

  async write(value: Value): Promise<void> {
    if (!this.writable) {
      const remedy = 'give the tag "access: read-write", or list its address under "writable"';
      throw plantError(
        "read-only",
        `${this.name} is read-only; in the plant file, ${remedy}`,
        this.#model.place.station,
      );
    }
    await this.#host.store(this.#model, value);
  }

  #follow(subscriber: Subscriber<Sample<Value>>): void {
    let last: Sample<Value> | undefined;
    const emit = (): void => {
      const sample = this.read();
      if (last !== undefined && isSame(last, sample)) return;
      last = sample;
      subscriber.next(sample);
    };
    subscriber.add(this.#memory.span(this.#model.place.address).watch(this.#host.changes.subscribers, emit));
    emit();
    subscriber.add(
      this.#host.stopped.subscribe(() => {
        emit();
        subscriber.complete();
      }),
    );
  }
}
