import type { Refusal } from "../errors.js";
import type { WireProfile } from "../profile.js";
import {
  checkWord,
  INDEX_MASK,
  isQueue,
  MAX_WORDS,
  OPERATION_SHIFT,
  READY,
  REQUEST_HEAD,
  RESPONSE_HEAD,
} from "../wire/message.js";
import type { TerminalDevice } from "./devices.js";

/** A terminal's side of the word messages. It carries each request out once, however often it is sent. */
export class Responder {
  readonly #device: TerminalDevice;
  readonly #profile: WireProfile;
  readonly #request = new Uint16Array(INDEX_MASK + 1);
  readonly #response = new Uint16Array(INDEX_MASK + 1);
  #ready = false;
  /** The number and check word of the request that `#response` answers. */
  #last = -1;
  /** The number of the FROM that was last given a queue's data. */
  #offeredTo = -1;

  constructor(device: TerminalDevice, profile: WireProfile) {
    this.#device = device;
    this.#profile = profile;
  }

  /** The master may have restarted, and will use its request numbers again. */
  forget(): void {
    this.#last = -1;
    this.#ready = false;
  }

  /** Takes one frame's control byte and word, and returns the answer to them in the same form. */
  step(control: number, word: number): number {
    const { put, end, get } = this.#profile.controlCodes;
    const operation = control >> OPERATION_SHIFT;
    const index = control & INDEX_MASK;
    // The control slot has left before the word is in, so it tells the state before this step.
    const state = this.#ready ? READY : 0;
    if (operation === put) this.#request[index] = word;
    else if (operation === end) this.#ready = this.#end(index, word);
    return operation === get ? state | (this.#response[index] << 8) : state;
  }

  #end(length: number, check: number): boolean {
    const request = this.#request;
    if (length < REQUEST_HEAD || check !== checkWord(request, length)) return false;
    const identity = request[0] * 0x10000 + check;
    if (identity === this.#last) return true;
    this.#last = identity;

    const outcome = this.#execute(request[0], request[1] >> 8, request[1] & 0xff, request[2], length);
    const data = typeof outcome === "string" ? [] : outcome;
    const result = this.#profile.resultCodes[typeof outcome === "string" ? outcome : "done"];
    const response = this.#response;
    response.set([request[0], (result << 8) | data.length]);
    response.set(data, RESPONSE_HEAD);
    response[RESPONSE_HEAD + data.length] = checkWord(response, RESPONSE_HEAD + data.length);
    return true;
  }

  #execute(
    number: number,
    command: number,
    count: number,
    address: number,
    length: number,
  ): Uint16Array | Refusal | "done" {
    const device = this.#device;
    const { from, to } = this.#profile.commandCodes;
    if (count < 1 || count > MAX_WORDS) return "not-supported";
    if (command === to && length === REQUEST_HEAD + count) {
      return device.write(address, this.#request.slice(REQUEST_HEAD, length));
    }
    if (command !== from || length !== REQUEST_HEAD) return "not-supported";
    const queues = isQueue(device.protocol);
    // A queue lets data go only once a later FROM shows that it arrived, so a lost response loses nothing.
    if (queues && address === this.#offeredTo) device.delivered?.();
    const outcome = device.read(queues ? 0 : address, count);
    this.#offeredTo = typeof outcome === "string" ? -1 : number;
    return typeof outcome === "string" ? outcome : outcome.subarray(0, count);
  }
}
