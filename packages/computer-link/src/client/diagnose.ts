import { Framer } from "@fieldloom/core/internal";
import { refusalOf } from "../errors.js";
import {
  type Answer,
  decodeReply,
  FRAME_FORMATS,
  type FrameFormat,
  formatText,
  type Header,
  replyFraming,
  toBytes,
  toText,
} from "../wire/frame.js";

/** The last sound reply of a station in the text, if the text has one that ends it. */
export function findReply(format: FrameFormat, station: number, heard: string): Answer | undefined {
  let found: Answer | undefined;
  const frame = (bytes: Uint8Array, start: number, end: number): void => {
    const text = toText(bytes.subarray(start, end));
    const { header, answer } = decodeReply(format, text);
    if (header.station === station && typeof answer === "object" && heard.endsWith(text)) found = answer;
  };
  new Framer(replyFraming(format), { frame, garbage: () => {} }).push(toBytes(heard), 0);
  return found;
}

/** Names the likely cause of a request that drew no reply that could be used. `heard` has no echo in it. */
export function diagnose(format: FrameFormat, { station }: Header, heard: string): string {
  if (heard === "") {
    return "no reply; check the cable, the station number, the baud rate, the character format, the protocol format and the sum check, or run `fieldloom probe`";
  }
  const own = findReply(format, station, heard);
  if (own && "nak" in own) return refusalOf("1c", own.nak).message;
  if (own) return "it answers too late, or answers another host; raise the timeout";
  const others = FRAME_FORMATS.filter((other) => findReply(other, station, heard));
  const likely = others.find((other) => other.sum === format.sum) ?? others[0];
  if (likely) return `it answers in ${formatText(likely)}, but this end is set to ${formatText(format)}`;
  // biome-ignore lint/suspicious/noControlCharactersInRegex: STX, ACK and NAK begin a reply.
  if (/^[\x02\x06\x15][0-9A-F]{4}/.test(heard))
    return "its reply is cut short or in another format; check the protocol format, and look for noise";
  return `${heard.length} unreadable bytes came back; check the baud rate and the character format`;
}
