// A terminal's word messages. One word crosses in each frame, and the control byte says which.
//   request   number, command * 256 + count, address, data...    its check word comes with `end`
//   response  number, result * 256 + count, data..., check word
import crc16ccitt from "crc/calculators/crc16ccitt";
import type { WordProtocol } from "../profile.js";

/** The control byte is an operation in its top two bits, and a word index in the rest. */
export const INDEX_MASK = 0x3f;
export const OPERATION_SHIFT = 6;
/** In the terminal's control byte: it holds the response to the last request that it was sent. */
export const READY = 0x01;

export const REQUEST_HEAD = 3;
export const RESPONSE_HEAD = 2;
/** The most data words for which the index of `end` still fits. */
export const MAX_WORDS = INDEX_MASK - REQUEST_HEAD;
/** Of a byte stream or a bar code: one word goes to the byte count. */
export const MAX_BYTES = (MAX_WORDS - 1) * 2;

/** These have no addresses. A FROM's address word carries the number of the last FROM that got through. */
export function isQueue(protocol: WordProtocol | undefined): boolean {
  return protocol === "byte-stream" || protocol === "bar-code";
}

function bytesOf(words: ArrayLike<number>, first: number, count: number): Uint8Array {
  return new Uint8Array(count).map((_, index) => words[first + (index >> 1)] >> (8 * (index & 1)));
}

/** CRC-16/CCITT-FALSE over the first `count` words, low byte first. */
export function checkWord(words: ArrayLike<number>, count: number): number {
  return crc16ccitt(bytesOf(words, 0, count * 2)) & 0xffff;
}

/** A byte count, and then the bytes, low byte first. */
export function packBytes(bytes: ArrayLike<number>): Uint16Array {
  const words = new Uint16Array(1 + Math.ceil(bytes.length / 2));
  words[0] = bytes.length;
  for (let index = 0; index < bytes.length; index++)
    words[1 + (index >> 1)] |= bytes[index] << (8 * (index & 1));
  return words;
}

/** `undefined` if the count says more than the words hold. */
export function unpackBytes(words: Uint16Array): Uint8Array | undefined {
  return words[0] <= (words.length - 1) * 2 ? bytesOf(words, 1, words[0]) : undefined;
}
