import type { Refusal } from "../errors.js";
import type { WireProfile } from "../profile.js";
import {
  checkWord,
  MAX_WORDS,
  OPERATION_SHIFT,
  READY,
  REQUEST_HEAD,
  RESPONSE_HEAD,
} from "../wire/message.js";

export interface RequestMessage {
  readonly number: number;
  readonly command: "from" | "to";
  readonly address: number;
  readonly count: number;
  readonly data: Uint16Array;
}

/** `damaged`: no good response; the exchange has gone back to its first word. */
export type Progress = "more" | "damaged" | { readonly result: "done" | Refusal; readonly data: Uint16Array };

/**
 * One request and its response, a word a frame. Every step can be repeated without harm, so the
 * master simply stays on a step until the terminal has answered it.
 */
export class Exchange {
  /** `end` has been sent at least once, so the terminal may have carried the request out. */
  committed = false;
  readonly #profile: WireProfile;
  readonly #request: Uint16Array;
  readonly #response = new Uint16Array(RESPONSE_HEAD + MAX_WORDS + 1);
  /** Counts through the request's words, then `end`, then the response's words. */
  #step = 0;

  constructor({ number, command, address, count, data }: RequestMessage, profile: WireProfile) {
    this.#profile = profile;
    this.#request = new Uint16Array(REQUEST_HEAD + data.length);
    this.#request.set([number, (profile.commandCodes[command] << 8) | count, address]);
    this.#request.set(data, REQUEST_HEAD);
  }

  /** The control byte for the next frame, with the word above it. */
  next(): number {
    const { put, end, get } = this.#profile.controlCodes;
    const request = this.#request;
    const step = this.#step;
    if (step < request.length) return (put << OPERATION_SHIFT) | step | (request[step] << 8);
    if (step > request.length) return (get << OPERATION_SHIFT) | (step - request.length - 1);
    this.committed = true;
    return (end << OPERATION_SHIFT) | step | (checkWord(request, step) << 8);
  }

  answered(control: number, word: number): Progress {
    const index = this.#step++ - this.#request.length - 1;
    if (index < 0) return "more";
    const response = this.#response;
    response[index] = word;
    if (control !== READY || response[0] !== this.#request[0]) return this.#again();
    if (index === 0) return "more";
    const count = response[1] & 0xff;
    if (count > (this.#request[1] & 0xff)) return this.#again();
    if (index < RESPONSE_HEAD + count) return "more";
    const result = Object.entries(this.#profile.resultCodes).find(
      ([, code]) => code === response[1] >> 8,
    )?.[0];
    if (word !== checkWord(response, index) || result === undefined) return this.#again();
    return { result: result as "done" | Refusal, data: response.slice(RESPONSE_HEAD, index) };
  }

  #again(): "damaged" {
    this.#step = 0;
    return "damaged";
  }
}
