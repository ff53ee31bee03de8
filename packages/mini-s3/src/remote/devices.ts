// What sits behind a terminal: one class for each of the four word protocols.
import { miniS3Error, type Refusal } from "../errors.js";
import type { WordProtocol } from "../profile.js";
import { MAX_BYTES, packBytes, unpackBytes } from "../wire/message.js";

/** Implement this to put a device of your own behind a terminal. `write` is called once for each TO. */
export interface TerminalDevice {
  readonly protocol: WordProtocol;
  /** A `byte-stream` or `bar-code` device gives a byte count and then bytes, and keeps them until `delivered`. */
  read(address: number, count: number): Uint16Array | Refusal;
  write(address: number, words: Uint16Array): Refusal | "done";
  /** The master has what the last `read` gave. */
  delivered?(): void;
}

function readWords(memory: Uint16Array, address: number, count: number): Uint16Array | Refusal {
  return address + count <= memory.length ? memory.slice(address, address + count) : "bad-address";
}

function writeWords(memory: Uint16Array, address: number, words: Uint16Array): Refusal | "done" {
  if (address + words.length > memory.length) return "bad-address";
  memory.set(words, address);
  return "done";
}

/** Plain words, as in an operator box or an analogue unit. */
export class WordBuffer implements TerminalDevice {
  readonly protocol = "buffer";
  readonly words: Uint16Array;

  constructor(size = 256) {
    this.words = new Uint16Array(size);
  }

  read(address: number, count: number): Uint16Array | Refusal {
    return readWords(this.words, address, count);
  }

  write(address: number, words: Uint16Array): Refusal | "done" {
    return writeWords(this.words, address, words);
  }
}

/** The device of an `id-plate` terminal. */
export class IdPlateReader implements TerminalDevice {
  readonly protocol = "id-plate";
  /** The memory of the plate in front of the head, if there is one. */
  plate: Uint16Array | undefined;

  read(address: number, count: number): Uint16Array | Refusal {
    return this.plate ? readWords(this.plate, address, count) : "no-plate";
  }

  write(address: number, words: Uint16Array): Refusal | "done" {
    return this.plate ? writeWords(this.plate, address, words) : "no-plate";
  }
}

const MAX_CODES = 16;

/** The device of a `bar-code` terminal. `scan` gives it a code for the master to read. */
export class BarCodeReader implements TerminalDevice {
  readonly protocol = "bar-code";
  readonly #codes: Uint16Array[] = [];
  #offered = 0;

  /** Queues a code of 1 to 118 ASCII characters. Returns false, and keeps those it has, if 16 wait already. */
  scan(code: string): boolean {
    const bytes = Array.from(code, (character) => character.charCodeAt(0));
    if (bytes.length < 1 || bytes.length > MAX_BYTES || bytes.some((byte) => byte > 0x7f)) {
      throw miniS3Error("bad-request", `a bar code is 1 to ${MAX_BYTES} ASCII characters`);
    }
    if (this.#codes.length >= MAX_CODES) return false;
    this.#codes.push(packBytes(bytes));
    return true;
  }

  read(_address: number, count: number): Uint16Array | Refusal {
    this.#offered = Math.min(this.#codes.length, 1);
    const words = this.#codes[0] ?? packBytes([]);
    return words.length <= count ? words : "too-long";
  }

  write(): Refusal {
    return "not-supported";
  }

  delivered(): void {
    this.#codes.splice(0, this.#offered);
  }
}

const STREAM_BYTES = 1024;

/** An RS-232C unit: bytes in both directions, with 1024 bytes of room for each. */
export class ByteStream implements TerminalDevice {
  readonly protocol = "byte-stream";
  readonly #toMaster: number[] = [];
  readonly #fromMaster: number[] = [];
  #offered = 0;

  /** Queues bytes for the master. Returns false, and takes none, if they do not all fit. */
  send(bytes: Uint8Array): boolean {
    if (this.#toMaster.length + bytes.length > STREAM_BYTES) return false;
    this.#toMaster.push(...bytes);
    return true;
  }

  /** Takes bytes that the master has sent. */
  receive(most: number = STREAM_BYTES): Uint8Array {
    return Uint8Array.from(this.#fromMaster.splice(0, most));
  }

  read(_address: number, count: number): Uint16Array {
    this.#offered = Math.min(this.#toMaster.length, (count - 1) * 2);
    return packBytes(this.#toMaster.slice(0, this.#offered));
  }

  write(_address: number, words: Uint16Array): Refusal | "done" {
    const bytes = unpackBytes(words);
    if (bytes === undefined) return "bad-count";
    if (this.#fromMaster.length + bytes.length > STREAM_BYTES) return "full";
    this.#fromMaster.push(...bytes);
    return "done";
  }

  delivered(): void {
    this.#toMaster.splice(0, this.#offered);
  }
}
