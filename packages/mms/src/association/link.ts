import type { FieldloomError } from "@fieldloom/core/internal";
import { Writer } from "../ber/writer.js";
import type { ControlTpdu } from "../cotp/tpdu.js";
import { Transport } from "../cotp/transport.js";
import { malformed } from "../errors.js";
import { wrapUserData } from "../presentation/ppdu.js";
import { wrapSessionData } from "../session/spdu.js";
import type { RejectReason } from "../wire/codes.js";
import { type BrokenPdu, type MmsPdu, mmsPdu, readPdu } from "../wire/pdu.js";
import { decodeMessage, encodeMessage, type Message } from "./message.js";
import { readSingleRead, SINGLE_READ_PDU_AT, writeSingleRead } from "./single-read.js";

export interface LinkUser {
  control(tpdu: ControlTpdu): void;
  /** Any message but data. */
  message(message: Message): void;
  pdu(pdu: MmsPdu | BrokenPdu, size: number): void;
  broken(error: FieldloomError): void;
  send(bytes: Uint8Array): void;
}

/** Room beside the largest PDU for the lower layers' headers, or for a whole handshake. */
const OVERHEAD_BYTES = 2048;

/** All the layers under MMS for one connection, at either end. */
export class Link {
  readonly transport: Transport;
  /** The presentation contexts. These are the numbers that we propose. */
  acseContext = 1;
  mmsContext = 3;
  /** What was negotiated. */
  pduSize: number;
  readonly #writer = new Writer();

  constructor(user: LinkUser, maxPduSize: number, maxPdus: number = Number.POSITIVE_INFINITY) {
    this.pduSize = maxPduSize;
    const message = (bytes: Uint8Array): void => {
      const read = readSingleRead(bytes, this.mmsContext);
      if (read) {
        user.pdu(read, bytes.length - SINGLE_READ_PDU_AT);
        return;
      }
      const decoded = decodeMessage(bytes);
      if (decoded.session.type !== "data") {
        user.message(decoded);
        return;
      }
      const { values = [] } = decoded.presentation;
      if (values.length > maxPdus)
        throw malformed("presentation", `a message holds more than ${maxPdus} PDUs`);
      for (const value of values) {
        if (value.context !== this.mmsContext)
          throw malformed("presentation", `context ${value.context} is not that of MMS`);
        user.pdu(readPdu(value.bytes), value.bytes.length);
      }
    };
    this.transport = new Transport({ ...user, message }, maxPduSize + OVERHEAD_BYTES);
  }

  sendMessage(message: Message): void {
    this.#writer.clear().bytes(encodeMessage(message, this.acseContext));
    this.transport.sendMessage(this.#writer);
  }

  /** Returns false, and sends nothing, if the PDU would pass the negotiated size. */
  send(pdu: MmsPdu): boolean {
    const writer = this.#writer.clear();
    if (!writeSingleRead(writer, pdu)) mmsPdu.write(writer, pdu);
    if (writer.length > this.pduSize) return false;
    wrapUserData(writer, this.mmsContext);
    wrapSessionData(writer);
    this.transport.sendMessage(writer);
    return true;
  }

  reject(reason: RejectReason, invokeId?: number): void {
    this.send({ type: "reject", invokeId, reason });
  }

  abort(): void {
    this.sendMessage({ session: { type: "abort" }, presentation: {}, acse: { type: "abrt", source: 0 } });
  }
}
