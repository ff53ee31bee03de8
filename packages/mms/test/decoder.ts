import type { FieldloomError } from "@fieldloom/core/internal";
import { decodeMessage, initiateOf } from "../src/association/message.js";
import { Transport } from "../src/cotp/transport.js";
import { type MmsPdu, readPdu } from "../src/wire/pdu.js";

/** One thing in a stream. A PDU of a service that we do not speak has its `service` named, and no `body`. */
export type Decoded =
  | { readonly layer: "cotp" | "session" | "acse"; readonly type: string }
  | ({ readonly layer: "mms"; readonly service: string } & MmsPdu)
  | { readonly layer: "error"; readonly error: FieldloomError };

const MAX_MESSAGE_BYTES = 4 * 1024 * 1024;

/** Explains one direction of a TCP stream, as from a capture. It may join after the handshake. */
export class MmsDecoder {
  #found: Decoded[] = [];
  #transport = this.#follow();

  /** Takes bytes cut in any way. After an error below MMS it starts afresh with the next chunk. */
  push(bytes: Uint8Array): Decoded[] {
    this.#found = [];
    this.#transport.receive(bytes);
    return this.#found;
  }

  #follow(): Transport {
    return new Transport(
      {
        control: (tpdu) => this.#found.push({ layer: "cotp", ...tpdu }),
        message: (bytes) => this.#message(bytes),
        broken: (error) => {
          this.#found.push({ layer: "error", error });
          this.#transport = this.#follow();
        },
        send: () => {},
      },
      MAX_MESSAGE_BYTES,
    );
  }

  #message(bytes: Uint8Array): void {
    const message = decodeMessage(bytes);
    const { session, presentation, acse } = message;
    if (session.type === "data") {
      for (const value of presentation.values ?? []) this.#pdu(value.bytes);
      return;
    }
    this.#found.push({ layer: "session", type: session.type });
    if (acse) {
      // A password is not passed on, and neither are lent bytes.
      const shown = Object.entries(acse).filter(([key]) => key !== "password" && key !== "information");
      this.#found.push({ layer: "acse", type: acse.type, ...Object.fromEntries(shown) });
    }
    const initiate = initiateOf(message);
    if (initiate) this.#pdu(initiate);
  }

  #pdu(bytes: Uint8Array): void {
    const pdu = readPdu(bytes);
    this.#found.push(
      pdu.type === "broken"
        ? { layer: "error", error: pdu.error }
        : { layer: "mms", service: pdu.type.split("-")[0], ...pdu },
    );
  }
}
