// A frame is the flag, the header (frame number low, frame number high, slot count), one slot for
// each station, and idle up to the end of the next whole byte.
import type { Framing } from "@fieldloom/core/internal";
import { createProfile, type ProfileOverrides, type WireProfile } from "../profile.js";
import { MAX_STATIONS } from "../units.js";
import { SLOT_NIBBLES, SlotCodec, STATUS } from "./slot.js";

const IDLE = 0xff;
const HEADER_SLOTS = 3;
const formats = new WeakMap<ProfileOverrides, FrameFormat>();

/** Positions and sizes in a frame. `start` is the index of the frame's first byte in `bytes`. */
export class FrameFormat implements Framing {
  readonly profile: WireProfile;
  readonly maxBytes: number;
  /** The status bits of the master's two kinds of slot. */
  readonly refresh: number;
  readonly inquiry: number;
  readonly #codec: SlotCodec;
  readonly #headerNibble: number;
  readonly #slotNibble: number;

  /** Units with one profile share one set of tables. */
  static of(profile: ProfileOverrides): FrameFormat {
    const format = formats.get(profile) ?? new FrameFormat(createProfile(profile));
    formats.set(profile, format);
    return format;
  }

  private constructor(profile: WireProfile) {
    this.profile = profile;
    this.refresh = profile.refreshStatus * STATUS;
    this.inquiry = this.refresh ^ STATUS;
    this.#codec = new SlotCodec(profile);
    this.#headerNibble = profile.flag.length * 2;
    this.#slotNibble = this.#headerNibble + (profile.header ? HEADER_SLOTS * SLOT_NIBBLES : 0);
    this.maxBytes = this.bytesFor(MAX_STATIONS);
  }

  bytesFor(slots: number): number {
    return ((this.#slotNibble + slots * SLOT_NIBBLES + 1) >> 1) + 1;
  }

  slotsIn(frameBytes: number): number {
    return Math.floor(((frameBytes - 1) * 2 - this.#slotNibble) / SLOT_NIBBLES);
  }

  /** A frame whose number and slots are still to be written. */
  blank(slots: number): Uint8Array {
    const bytes = new Uint8Array(this.bytesFor(slots)).fill(IDLE);
    bytes.set(this.profile.flag);
    if (this.profile.header) this.#codec.write(bytes, this.#headerNibble + 2 * SLOT_NIBBLES, slots);
    return bytes;
  }

  /** -1 where the profile has no header. */
  readNumber(bytes: Uint8Array, start: number): number {
    return this.profile.header ? this.#header(bytes, start, 0) | (this.#header(bytes, start, 1) << 8) : -1;
  }

  writeNumber(frame: Uint8Array, number: number): void {
    if (!this.profile.header) return;
    this.#codec.write(frame, this.#headerNibble, number & 0xff);
    this.#codec.write(frame, this.#headerNibble + SLOT_NIBBLES, (number >> 8) & 0xff);
  }

  readSlot(bytes: Uint8Array, start: number, slot: number): number {
    return this.#codec.read(bytes, start * 2 + this.#slotNibble + slot * SLOT_NIBBLES);
  }

  writeSlot(frame: Uint8Array, slot: number, content: number): void {
    this.#codec.write(frame, this.#slotNibble + slot * SLOT_NIBBLES, content);
  }

  measure(bytes: Uint8Array, start: number, end: number): number | "more" | "no" {
    const { flag, header } = this.profile;
    for (let index = 0; index < flag.length; index++) {
      if (start + index >= end) return "more";
      if (bytes[start + index] !== flag[index]) return "no";
    }
    if (!header) return this.#measureToIdle(bytes, start, end);
    if ((end - start) * 2 < this.#slotNibble) return "more";
    const slots = this.#header(bytes, start, 2);
    if (slots < 1 || slots > MAX_STATIONS || this.readNumber(bytes, start) < 0) return "no";
    const length = this.bytesFor(slots);
    if (end - start < length) return "more";
    // Lost bytes shift every later slot onto another station. Idle at the stated place rules that out.
    return bytes[start + length - 1] === IDLE ? length : "no";
  }

  /** Negative if damaged. */
  #header(bytes: Uint8Array, start: number, index: number): number {
    const content = this.#codec.read(bytes, start * 2 + this.#headerNibble + index * SLOT_NIBBLES);
    return content < STATUS ? content : -1;
  }

  #measureToIdle(bytes: Uint8Array, start: number, end: number): number | "more" | "no" {
    const { flag } = this.profile;
    for (let at = start + flag.length; at < end; at++) {
      const length = at + 1 - start;
      if (length > this.maxBytes) return "no";
      if (at + flag.length <= end && flag.every((byte, index) => bytes[at + index] === byte)) return "no";
      if (bytes[at] !== IDLE) continue;
      const slots = this.slotsIn(length);
      return slots >= 1 && this.bytesFor(slots) === length ? length : "no";
    }
    return "more";
  }
}
