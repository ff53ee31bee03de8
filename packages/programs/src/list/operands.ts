import type { KeyPath } from "@fieldloom/core/internal";
import { type Builder, NO_SCOPE } from "../check/builder.js";
import { C200H_BIT } from "../check/variables.js";
import { fail } from "../errors.js";
import { requireType } from "../expression/parse.js";
import { type Expr, FALSE, type Ref, read, type Target, TRUE } from "../expression/tree.js";

export const ALWAYS_ON = "25313";
export const ALWAYS_OFF = "25314";
export const FIRST_SCAN = "25315";
/** Timers and counters share their numbers. */
export const TIMER_NUMBERS = 512;

/** The operands of one list. A C200H's bit that no port maps is a relay of the program's own. */
export class Operands {
  readonly firstScan: Ref;
  readonly #builder: Builder;
  readonly #relays = new Map<string, Ref>();
  readonly #flags = new Map<string, Target>();
  /** Where each relay, timer and counter is first read. */
  readonly #read = new Map<string, KeyPath>();
  readonly #set = new Set<string>();

  constructor(builder: Builder) {
    this.#builder = builder;
    this.firstScan = builder.flag(FIRST_SCAN).ref;
  }

  contact(text: string, path: KeyPath): Expr {
    if (text === ALWAYS_ON || text === ALWAYS_OFF) return text === ALWAYS_ON ? TRUE : FALSE;
    const [, kind, number] = /^(TIM|CNT)(\d+)$/.exec(text.toUpperCase()) ?? [];
    if (kind === undefined && !/^\d+$/.test(text))
      return requireType(this.#builder.expression(path, text, NO_SCOPE), "bit");
    const ref = kind ? this.#flag(kind, number).ref : this.#bit(text);
    if (ref.address === undefined && ref !== this.firstScan && !this.#read.has(ref.name))
      this.#read.set(ref.name, path);
    return read(ref);
  }

  coil(text: string): Target {
    if (text === ALWAYS_ON || text === ALWAYS_OFF) fail(`${text} can be read but not written`);
    const ref = /^\d+$/.test(text) ? this.#bit(text) : this.#builder.lookup(NO_SCOPE)(text);
    if (ref.type !== "bit") fail(`${text} is a number where a bit is needed; MOV writes numbers`);
    this.#set.add(ref.name);
    return this.#builder.target(ref);
  }

  /** `#` begins a word in hexadecimal, as on a C200H. */
  source(text: string, target: Ref, path: KeyPath): Expr {
    if (!text.startsWith("#")) return this.#builder.expression(path, text, NO_SCOPE);
    if (!/^#[0-9A-F]{1,4}$/i.test(text))
      fail(`"${text}" is not a word; write #0000 to #FFFF, or a decimal number`);
    const word = Number.parseInt(text.slice(1), 16);
    return {
      kind: "constant",
      type: "number",
      value: target.address?.type === "i16" ? (word << 16) >> 16 : word,
    };
  }

  /** The flag of a TIM or CNT instruction. */
  define(kind: "TIM" | "CNT", number: string): Target {
    const flag = this.#flag(kind, number);
    const digits = flag.label.slice(3);
    if (this.#set.has(`TIM${digits}`) || this.#set.has(`CNT${digits}`))
      fail(`the number ${digits} is taken; timers and counters share their numbers, so choose another`);
    this.#set.add(flag.label);
    return flag;
  }

  /** What is read and never set would be off for ever. */
  finish(): void {
    for (const [name, path] of this.#read) {
      if (this.#set.has(name)) continue;
      const remedy = this.#relays.has(name)
        ? `map it under "ports", as in "${name}": X0`
        : "add its instruction";
      this.#builder.problem(path, `nothing sets ${name}; ${remedy}`);
    }
  }

  #bit(text: string): Ref {
    const builder = this.#builder;
    if (text === FIRST_SCAN) return this.firstScan;
    if (!C200H_BIT.test(text))
      fail(`"${text}" is not a bit; write three digits of word and then 00 to 15, as in 00300`);
    if (builder.ports.has(text) || builder.broken.has(text)) {
      const ref = builder.device(builder.address(text));
      return ref.type === "bit" ? ref : fail(`the port ${text} is a number where a bit is needed`);
    }
    const relay = this.#relays.get(text) ?? builder.variable(text, false);
    this.#relays.set(text, relay);
    return relay;
  }

  #flag(kind: string, number: string): Target {
    if (!/^\d+$/.test(number) || Number(number) >= TIMER_NUMBERS)
      fail(`"${number}" is not a number of a timer or counter; those are 000 to ${TIMER_NUMBERS - 1}`);
    const name = kind + String(Number(number)).padStart(3, "0");
    const flag = this.#flags.get(name) ?? this.#builder.flag(name);
    this.#flags.set(name, flag);
    return flag;
  }
}
