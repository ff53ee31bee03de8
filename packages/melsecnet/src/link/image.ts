import { type DeviceMemory, type Flaw, type Span, safeOutputs } from "@fieldloom/core/internal";
import {
  type Area,
  areaText,
  blocksFor,
  bytesOf,
  type Flow,
  type LinkParameters,
  labelOf,
} from "../parameters.js";

/** The CPU, or the I/O rack, that a link module sits in. */
export interface Host {
  readonly memory: DeviceMemory;
  /** Whether a link refresh follows each scan by itself, or waits for a call. */
  readonly refreshesItself: boolean;
  isRunning(): boolean;
  /** Whether something other than this link drives any of these points. */
  isDriven(address: string): boolean;
  inflow(flow: Flow, sender: number): Feed;
}

/** The quality of one received area. */
export interface Feed {
  /** It was sent no earlier than `sentUs`, on the driver's clock. */
  arrived(sentUs: number): void;
  lost(flaw: Flaw): void;
}

interface Block {
  readonly label: string;
  readonly parts: readonly { readonly span: Span; readonly area: Area; readonly inflow: Feed }[];
  readonly bytes: Uint8Array;
  receivedUs: number;
  flaw: Flaw | undefined;
  /** The CPU has not been given these bytes yet. */
  isNew: boolean;
  isQueued: boolean;
}

interface Outgoing {
  /** Outputs are taken 16 points at a time, so that a bad point can be turned off. */
  readonly parts: readonly { readonly span: Span; readonly isOutput: boolean }[];
  readonly bytes: Uint8Array;
}

/**
 * The link module's own memory. The link scan reads and writes only this, and the link refresh copies
 * whole blocks between it and the CPU, so a program never sees half of one.
 */
export class LinkImage {
  /** It has taken the CPU's data at least once since power on, so there is something true to send. */
  isPrimed = false;
  readonly #host: Host;
  readonly #blocks: (Block | undefined)[] = [];
  readonly #all: Block[] = [];
  readonly #changed: Block[] = [];
  readonly #outgoing: Outgoing[] = [];
  readonly #dropsOutputs: boolean;

  /** `dropsOutputs`: Y goes off when its block goes bad, as on a remote I/O station. */
  constructor(host: Host, parameters: LinkParameters, station: number, dropsOutputs: boolean) {
    this.#host = host;
    this.#dropsOutputs = dropsOutputs;
    for (const { key, sender, flows } of blocksFor(parameters, station)) {
      const parts = flows.map((flow) => ({
        span: host.memory.span(areaText(flow.target)),
        area: flow.target,
        inflow: host.inflow(flow, sender),
      }));
      const bytes = new Uint8Array(parts.reduce((sum, { area }) => sum + bytesOf(area), 0));
      const label = labelOf(parameters, sender);
      const block = { label, parts, bytes, receivedUs: 0, flaw: undefined, isNew: true, isQueued: false };
      this.#blocks[key] = block;
      this.#all.push(block);
    }
    this.failAll("has not been heard yet");
    this.#deliver(0);
  }

  /** The bytes that these flows send, kept up to date by each link refresh. */
  outgoing(flows: readonly Flow[]): Uint8Array {
    const parts = flows.flatMap(({ source }) => {
      const isOutput = source.device === "Y";
      const areas = isOutput
        ? Array.from({ length: source.points / 16 }, (_, word) => ({
            ...source,
            first: source.first + 16 * word,
            points: 16,
          }))
        : [source];
      return areas.map((area) => ({ span: this.#host.memory.span(areaText(area)), isOutput }));
    });
    const bytes = new Uint8Array(parts.reduce((sum, { span }) => sum + span.bits / 8, 0));
    this.#outgoing.push({ parts, bytes });
    return bytes;
  }

  /** Takes a block from `body`, beginning at `start`. An old station takes only its first half. */
  store(key: number, body: Uint8Array, start: number, nowUs: number): void {
    const block = this.#blocks[key];
    if (block === undefined || body.length - start < block.bytes.length) return;
    const { bytes } = block;
    bytes.set(body.subarray(start, start + bytes.length));
    block.isNew = true;
    block.receivedUs = nowUs;
    block.flaw = undefined;
    this.#queue(block);
  }

  /** A block that is bad already stays so until it is stored again. */
  fail(key: number, quality: Flaw["quality"], text: string): void {
    const block = this.#blocks[key];
    if (block) this.#fail(block, quality, text);
  }

  failAll(text: string): void {
    for (const block of this.#all) this.#fail(block, "bad", text);
  }

  flaw(key: number): Flaw | undefined {
    return this.#blocks[key]?.flaw;
  }

  age(nowUs: number, staleUs: number, lostUs: number): void {
    for (const block of this.#all) {
      const ageUs = nowUs - block.receivedUs;
      if (ageUs > lostUs && block.flaw?.quality !== "bad") this.#fail(block, "bad", "is no longer heard");
      else if (ageUs > staleUs && block.flaw === undefined) this.#fail(block, "stale", "is overdue");
    }
  }

  /** Whether the link writes any of these bits of a device. */
  drives(device: string, firstBit: number, bits: number): boolean {
    return this.#all.some(({ parts }) =>
      parts.some(({ area, span }) => {
        const start = area.first * span.bitsPerPoint;
        return area.device === device && start < firstBit + bits && firstBit < start + span.bits;
      }),
    );
  }

  /** The link refresh. A block left its sender at most `transitUs` before it was received. */
  refresh(transitUs: number): void {
    this.#deliver(transitUs);
    const isRunning = this.#host.isRunning();
    for (const { parts, bytes } of this.#outgoing) {
      let at = 0;
      for (const { span, isOutput } of parts) {
        for (let bit = 0; bit < span.bits; bit += 16) {
          const word = !isOutput ? span.read(bit, 16) : isRunning ? safeOutputs(span, 0) : 0;
          bytes[at++] = word;
          bytes[at++] = word >> 8;
        }
      }
    }
    this.isPrimed = true;
  }

  /** A CPU in STOP may make no more link refreshes, and its outputs must go off all the same. */
  dropOutputsInStop(): void {
    if (this.#host.isRunning()) return;
    for (const { parts, bytes } of this.#outgoing) {
      let at = 0;
      for (const { span, isOutput } of parts) {
        if (isOutput) bytes.fill(0, at, at + span.bits / 8);
        at += span.bits / 8;
      }
    }
  }

  #deliver(transitUs: number): void {
    for (const block of this.#changed) {
      const { parts, bytes, flaw, isNew } = block;
      // The bytes of a bad block are not given to the CPU at all.
      const isWritten = isNew && flaw?.quality !== "bad";
      block.isNew &&= !isWritten;
      block.isQueued = false;
      let at = 0;
      for (const { span, area, inflow } of parts) {
        const isDropped = this.#dropsOutputs && area.device === "Y" && flaw?.quality === "bad";
        if (isDropped) span.writeBytes(new Uint8Array(span.bits / 8));
        else if (isWritten) span.writeBytes(bytes, at);
        block.isNew ||= isDropped;
        at += span.bits / 8;
        if (flaw === undefined) inflow.arrived(block.receivedUs - transitUs);
      }
    }
    this.#changed.length = 0;
  }

  #fail(block: Block, quality: Flaw["quality"], text: string): void {
    const reason = `${block.label} ${text}`;
    if (block.flaw?.reason === reason || (block.flaw?.quality === "bad" && quality === "stale")) return;
    block.flaw = { quality, reason };
    // The values wait for the END, which may be far off. Their quality must not.
    for (const { inflow } of block.parts) inflow.lost(block.flaw);
    this.#queue(block);
  }

  #queue(block: Block): void {
    if (!block.isQueued) this.#changed.push(block);
    block.isQueued = true;
  }
}
