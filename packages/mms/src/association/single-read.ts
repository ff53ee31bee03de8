// A Read of one named variable, and its response, are most of all traffic, and some fifteen headers
// around one value. These two short cuts pass the headers in their usual form, and leave all else
// to the general codecs. A test holds the two ways equal.
import { FieldloomError } from "@fieldloom/core/internal";
import { type Codec, only } from "../ber/codec.js";
import { unsigned32 } from "../ber/primitives.js";
import { context, Reader, universal } from "../ber/reader.js";
import type { Writer } from "../ber/writer.js";
import { accessResult } from "../wire/data.js";
import { objectName } from "../wire/name.js";
import type { MmsPdu } from "../wire/pdu.js";
import type { RequestOf, ResponseOf } from "../wire/services.js";

/** Give Tokens and Data Transfer, then the presentation headers with lengths of one byte. */
export const SINGLE_READ_PDU_AT = 13;
const READ = 4;

/** Where the contents begin, if the element at `at` has this first byte and ends with the message. Else -1. */
function inside(bytes: Uint8Array, at: number, first: number): number {
  const length = bytes[at + 1];
  return at >= 0 && bytes[at] === first && length < 0x80 && at + 2 + length === bytes.length ? at + 2 : -1;
}

function leaf<T>(type: Codec<T>, bytes: Uint8Array, at: number): T | undefined {
  try {
    return at < 0 ? undefined : only(new Reader(bytes, at), type);
  } catch (error) {
    if (!(error instanceof FieldloomError)) throw error;
    return undefined;
  }
}

/** Takes a whole transport message. */
export function readSingleRead(bytes: Uint8Array, mmsContext: number): MmsPdu | undefined {
  const isData = bytes[0] === 1 && bytes[1] === 0 && bytes[2] === 1 && bytes[3] === 0;
  if (!isData || inside(bytes, inside(bytes, 4, 0x61), 0x30) < 0) return undefined;
  if (bytes[8] !== 2 || bytes[9] !== 1 || bytes[10] !== mmsContext || mmsContext >= 0x80) return undefined;
  const isRequest = bytes[SINGLE_READ_PDU_AT] === 0xa0;
  let at = inside(bytes, inside(bytes, 11, 0xa0), isRequest ? 0xa0 : 0xa1);
  const idBytes = bytes[at + 1];
  if (at < 0 || bytes[at] !== 2 || !(idBytes >= 1 && idBytes <= 4 && bytes[at + 2] < 0x80)) return undefined;
  const idEnd = at + 2 + idBytes;
  let invokeId = 0;
  for (at += 2; at < idEnd; at++) invokeId = (invokeId << 8) | bytes[at];
  at = inside(bytes, inside(bytes, at, 0xa0 | READ), 0xa1);

  if (!isRequest) {
    const result = leaf(accessResult, bytes, at);
    return result && { type: "response", invokeId, service: "read", body: { results: [result] } };
  }
  const name = leaf(objectName, bytes, inside(bytes, inside(bytes, inside(bytes, at, 0xa0), 0x30), 0xa0));
  if (name === undefined) return undefined;
  return {
    type: "request",
    invokeId,
    service: "read",
    body: { withAccess: false, access: { variables: [{ name }] } },
  };
}

/** Into an empty writer. Returns false, and writes nothing, for any other PDU. */
export function writeSingleRead(writer: Writer, pdu: MmsPdu): boolean {
  if ((pdu.type !== "request" && pdu.type !== "response") || pdu.service !== "read" || !pdu.body)
    return false;
  if (pdu.type === "response") {
    const { access, results } = pdu.body as ResponseOf<"read">;
    if (access !== undefined || results.length !== 1) return false;
    accessResult.write(writer, results[0]);
  } else {
    const { withAccess, access } = pdu.body as RequestOf<"read">;
    const variables =
      withAccess === undefined && access && "variables" in access ? access.variables : undefined;
    const spec = Array.isArray(variables) && variables.length === 1 ? variables[0] : undefined;
    if (typeof spec?.name !== "string" || spec.select !== undefined) return false;
    objectName.write(writer, spec.name);
    writer.header(context(0), true, writer.length);
    writer.header(universal(16), true, writer.length);
    writer.header(context(0), true, writer.length);
  }
  writer.header(context(1), true, writer.length);
  writer.header(context(READ), true, writer.length);
  unsigned32.write(writer, pdu.invokeId);
  writer.header(context(pdu.type === "request" ? 0 : 1), true, writer.length);
  return true;
}
