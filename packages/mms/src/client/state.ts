// What the client's endpoint shares with those around it.
import type { FieldloomError } from "@fieldloom/core/internal";
import type { Link } from "../association/link.js";
import type { Negotiated } from "../association/options.js";
import type { MmsPdu } from "../wire/pdu.js";

/** `down`: it will try again. */
export type ClientState =
  | { readonly state: "connecting" }
  | { readonly state: "open"; readonly negotiated: Negotiated }
  | { readonly state: "down" | "closed"; readonly error: FieldloomError };

/** Makes connections for an endpoint. A cable needs none. */
export interface Dialler {
  /** Ends in `lineChanged` or in `lose`. */
  dial(): void;
  hangUp(): void;
}

export interface Owner {
  changed(state: ClientState): void;
  unconfirmed(service: string, body: unknown): void;
  /** Answers a request of the server's. Returns false if it is not one that the client takes. */
  request(link: Link, request: Extract<MmsPdu, { type: "request" }>): boolean;
}
