import type { TraceEvent, Wire } from "@fieldloom/core/internal";
import { recordedText } from "../sink.js";
import { BLOCK, BYTE_ORDER_MARK, block, DIRECTION, LINK, OPTION } from "./blocks.js";
import { MadeUpConnection } from "./made-up-tcp.js";

export interface PcapngOptions {
  /** Takes one whole block at a time, and may keep it. */
  write(block: Uint8Array): void;
  /** What a network's bytes are. It goes into the file, so that they can be decoded with no further settings. */
  wire(network: string): Wire | undefined;
  /** An event's Unix time in microseconds. Default: its own `timeUs`. */
  timeUs?(event: TraceEvent): number;
}

type Transfer = Extract<TraceEvent, { bytes: Uint8Array }>;

/** The least recently used is forgotten, and would show as a new connection. */
const MOST_CONNECTIONS = 4096;

/**
 * Writes the `sent` and `received` events of a trace as pcapng. Each port of a station is an interface of
 * link type USER0. A protocol that has a TCP port, as MMS does, is written as TCP to that port.
 */
export class PcapngWriter {
  readonly #options: PcapngOptions;
  readonly #wires = new Map<string, Wire | undefined>();
  readonly #interfaces = new Map<string, number>();
  readonly #connections = new Map<string, { tcp: MadeUpConnection; clientKind: string }>();
  /** By interface and direction, the bytes of lines that have been left out since the last packet. */
  readonly #omitted = new Map<string, { id: number; event: Transfer; count: number }>();
  #serial = 0;

  constructor(options: PcapngOptions) {
    this.#options = options;
    const words = [BYTE_ORDER_MARK, 1, 0xffffffff, 0xffffffff];
    options.write(block(BLOCK.section, words, undefined, [[OPTION.application, "fieldloom"]]));
  }

  /** Passes over events that carry no bytes. */
  add(event: TraceEvent): void {
    for (const { id, event, count } of this.#omitted.values())
      this.#packet(id, event, new Uint8Array(0), true, Math.min(count, 0x7fffffff));
    if (this.#omitted.size > 0) this.#omitted.clear();
    this.#take(event, true);
  }

  /** Leaves an event out. The file will show a gap, so that no reply is read by an earlier request. */
  omit(event: TraceEvent): void {
    this.#take(event, false);
  }

  #take(event: TraceEvent, isKept: boolean): void {
    if ("code" in event && event.code === "line-open")
      this.#connections.delete(`${event.network}/${event.station}`);
    if (!("bytes" in event)) return;
    const { network, station, port } = event;
    if (!this.#wires.has(network)) this.#wires.set(network, this.#options.wire(network));
    const wire = this.#wires.get(network);
    if (wire?.port === undefined) {
      const id = this.#interface(
        `${network}/${station}${port > 0 ? `/${port}` : ""}`,
        LINK.user0,
        event,
        wire,
      );
      if (isKept) this.#packet(id, event, event.bytes);
      else {
        const count = event.bytes.length + (this.#omitted.get(id + event.kind)?.count ?? 0);
        this.#omitted.set(id + event.kind, { id, event, count });
      }
      return;
    }
    const id = this.#interface(network, LINK.rawIp, { network }, wire);
    const key = `${network}/${station}`;
    const known = this.#connections.get(key);
    // The client speaks first.
    const connection = known ?? {
      tcp: new MadeUpConnection(station, wire.port, this.#serial++),
      clientKind: event.kind,
    };
    this.#connections.delete(key);
    this.#connections.set(key, connection);
    if (this.#connections.size > MOST_CONNECTIONS)
      this.#connections.delete(this.#connections.keys().next().value as string);
    const packets = known ? [] : connection.tcp.handshake();
    const isFromClient = event.kind === connection.clientKind;
    if (isKept) packets.push(...connection.tcp.data(isFromClient, event.bytes));
    else connection.tcp.skip(isFromClient, event.bytes.length);
    for (const packet of packets) this.#packet(id, event, packet, false);
  }

  #interface(
    name: string,
    link: number,
    { network, station }: { network: string; station?: string },
    wire: Wire | undefined,
  ): number {
    const known = this.#interfaces.get(name);
    if (known !== undefined) return known;
    this.#options.write(
      block(BLOCK.interface, [link, 0], undefined, [
        [OPTION.name, name],
        [OPTION.description, recordedText(network, station, wire)],
      ]),
    );
    this.#interfaces.set(name, this.#interfaces.size);
    return this.#interfaces.size - 1;
  }

  #packet(id: number, event: Transfer, bytes: Uint8Array, hasDirection = true, length = bytes.length): void {
    const us = Math.max(0, Math.round(this.#options.timeUs?.(event) ?? event.timeUs));
    const words = [id, Math.floor(us / 2 ** 32), us % 2 ** 32, bytes.length, length];
    const flags = [OPTION.flags, Uint8Array.of(DIRECTION[event.kind], 0, 0, 0)] as const;
    this.#options.write(block(BLOCK.packet, words, bytes, hasDirection ? [flags] : []));
  }
}
