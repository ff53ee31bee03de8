import type { TraceEvent } from "@fieldloom/core/internal";
import { Observable, type Subscriber } from "rxjs";

/** Bytes that a station has sent or received. */
export type TrafficEvent = Extract<TraceEvent, { readonly bytes: Uint8Array }>;

interface Tap {
  readonly network: string;
  readonly station: string;
  readonly subscriber: Subscriber<TrafficEvent>;
}

/** Who listens at which station's ports. While nobody does, no byte is copied. */
export class Taps {
  #taps: readonly Tap[] = [];

  get isEmpty(): boolean {
    return this.#taps.length === 0;
  }

  has(network: string, station: string): boolean {
    return this.#taps.some((tap) => tap.station === station && tap.network === network);
  }

  open(network: string, station: string): Observable<TrafficEvent> {
    return new Observable((subscriber) => {
      this.#taps = [...this.#taps, { network, station, subscriber }];
      return () => {
        this.#taps = this.#taps.filter((tap) => tap.subscriber !== subscriber);
      };
    });
  }

  next(transfer: TrafficEvent): void {
    for (const { network, station, subscriber } of this.#taps)
      if (station === transfer.station && network === transfer.network) subscriber.next(transfer);
  }
}
