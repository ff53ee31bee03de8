import { FieldloomError, Framer } from "@fieldloom/core/internal";
import { Writer } from "../ber/writer.js";
import { malformed } from "../errors.js";
import { HEADER_BYTES, TPKT, wrapPacket } from "../tpkt/packet.js";
import { type ControlTpdu, decodeControl, encodeControl, SMALLEST_TPDU } from "./tpdu.js";

export interface TransportUser {
  control(tpdu: ControlTpdu): void;
  /** A whole message, valid during the call only. */
  message(bytes: Uint8Array): void;
  /** The stream cannot be followed any further. It also hears of what the two calls above throw. */
  broken(error: FieldloomError): void;
  send(bytes: Uint8Array): void;
}

const DATA = 0xf0;
const DATA_HEADER_BYTES = 3;
const LAST = 0x80;

/** One transport connection: cuts messages into TPDUs, and joins them again. */
export class Transport {
  /** What was confirmed. It bounds what is sent; a peer that sends longer TPDUs is understood. */
  tpduSize: number = SMALLEST_TPDU;
  readonly #user: TransportUser;
  readonly #maxMessageBytes: number;
  readonly #framer: Framer;
  readonly #scratch = new Writer();
  #joined = new Uint8Array(0);
  #joinedBytes = 0;
  #unframedBytes = 0;
  #isClosed = false;

  constructor(user: TransportUser, maxMessageBytes: number) {
    this.#user = user;
    this.#maxMessageBytes = maxMessageBytes;
    this.#framer = new Framer(TPKT, {
      frame: (bytes, start, end) => {
        this.#unframedBytes -= end - start;
        if (!this.#isClosed) this.#tpdu(bytes, start + HEADER_BYTES, end);
      },
      garbage: () => {
        if (!this.#isClosed)
          throw malformed(
            "tpkt",
            "these bytes are not RFC 1006; check the port, and whether both ends use TLS",
          );
      },
    });
  }

  /** Whether a message has begun to arrive and is not whole yet. */
  get isMidMessage(): boolean {
    return this.#unframedBytes > 0 || this.#joinedBytes > 0;
  }

  receive(bytes: Uint8Array): void {
    if (this.#isClosed) return;
    this.#unframedBytes += bytes.length;
    try {
      this.#framer.push(bytes, 0);
    } catch (error) {
      if (!(error instanceof FieldloomError)) throw error;
      this.#user.broken(error);
      this.close();
    }
  }

  /** Nothing is delivered after this, not even the rest of a chunk. */
  close(): void {
    this.#isClosed = true;
  }

  sendControl(tpdu: Parameters<typeof encodeControl>[0]): void {
    this.#scratch.clear().bytes(encodeControl(tpdu));
    this.#sendPacket(this.#scratch);
  }

  /** Sends what the writer holds, and uses the writer up. */
  sendMessage(writer: Writer): void {
    const room = this.tpduSize - DATA_HEADER_BYTES;
    if (writer.length <= room) {
      this.#sendData(writer, true);
      return;
    }
    const message = writer.view();
    for (let at = 0; at < message.length; at += room) {
      this.#scratch.clear().bytes(message.subarray(at, at + room));
      this.#sendData(this.#scratch, at + room >= message.length);
    }
  }

  #sendData(writer: Writer, isLast: boolean): void {
    writer.byte(isLast ? LAST : 0);
    writer.byte(DATA);
    writer.byte(DATA_HEADER_BYTES - 1);
    this.#sendPacket(writer);
  }

  #sendPacket(writer: Writer): void {
    wrapPacket(writer);
    this.#user.send(writer.view());
  }

  #tpdu(bytes: Uint8Array, start: number, end: number): void {
    if (bytes[start + 1] !== DATA) {
      this.#user.control(decodeControl(bytes.subarray(start, end)));
      return;
    }
    if (bytes[start] !== DATA_HEADER_BYTES - 1)
      throw malformed("cotp", "a data TPDU has the header of another class", 0);
    const data = bytes.subarray(start + DATA_HEADER_BYTES, end);
    const length = this.#joinedBytes + data.length;
    if (length > this.#maxMessageBytes)
      throw malformed("cotp", `a message passes the limit of ${this.#maxMessageBytes} bytes`);
    const isLast = (bytes[start + 2] & LAST) !== 0;
    if (isLast && this.#joinedBytes === 0) {
      // Some stacks keep a connection alive with empty TPDUs.
      if (length > 0) this.#user.message(data);
      return;
    }
    if (length > this.#joined.length) {
      const larger = new Uint8Array(Math.min(2 * length, this.#maxMessageBytes));
      larger.set(this.#joined);
      this.#joined = larger;
    }
    this.#joined.set(data, this.#joinedBytes);
    this.#joinedBytes = isLast ? 0 : length;
    if (isLast) this.#user.message(this.#joined.subarray(0, length));
  }
}
