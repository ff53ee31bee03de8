// Turns the lines of an instruction list into rungs. Contacts become an expression, which the coils after it share.
import { isWhole, type KeyPath } from "@fieldloom/core/internal";
import { type Builder, NO_SCOPE } from "../check/builder.js";
import { wordsOf } from "../check/variables.js";
import { fail } from "../errors.js";
import { requireType } from "../expression/parse.js";
import {
  type Assignment,
  type Expr,
  FALSE,
  join,
  not,
  type Ref,
  read,
  type Target,
  TRUE,
} from "../expression/tree.js";
import { LIMITS } from "../schema.js";
import { type Line, splitLines } from "./lines.js";
import { Operands } from "./operands.js";

export interface Transfer {
  readonly kind: "from" | "to";
  readonly terminal: string;
  readonly address: number;
  /** For a FROM. */
  readonly targets: readonly Target[];
  readonly words: readonly Ref[];
  readonly done: Target | undefined;
  readonly failed: Target | undefined;
}

export type Instruction =
  | { readonly kind: "rung"; readonly condition: Expr }
  | { readonly kind: "out" | "out-not" | "pulse"; readonly target: Target }
  | { readonly kind: "move"; readonly work: readonly Assignment[] }
  | { readonly kind: "timer"; readonly flag: Target; readonly setUs: number }
  | { readonly kind: "counter"; readonly flag: Target; readonly count: number; readonly reset: Expr }
  | Transfer;

export interface List {
  readonly instructions: readonly Instruction[];
  /** Stands for the result of the last rung, where contacts follow a coil. */
  readonly rung: Ref;
  readonly firstScan: Ref;
}

const MAILBOX_WORDS = 60;

class ListBuilder {
  readonly instructions: Instruction[] = [];
  readonly rung: Ref;
  readonly operands: Operands;
  readonly #builder: Builder;
  #blocks: Expr[] = [];
  #contacts = 0;
  /** After a line that is wrong, the rest of its rung is not blamed for the blocks that are missing. */
  isLost = false;
  #isAfterCoil = false;

  constructor(builder: Builder) {
    this.#builder = builder;
    this.operands = new Operands(builder);
    this.rung = builder.flag("the rung").ref;
  }

  get isOpen(): boolean {
    return this.#blocks.length > 0 && !this.#isAfterCoil && !this.isLost;
  }

  take({ mnemonic, operands }: Line, path: KeyPath): void {
    const [name, suffix] = mnemonic.split(" ");
    if (name === "LD" || name === "AND" || name === "OR") {
      if (name === "LD" && this.#isAfterCoil) [this.#blocks, this.#contacts, this.isLost] = [[], 0, false];
      this.#isAfterCoil = false;
      if (++this.#contacts > LIMITS.rung) {
        [this.#blocks, this.#contacts] = [[], 0];
        fail(`a rung takes at most ${LIMITS.rung} contacts; divide it with a relay`);
      }
      const term =
        suffix === "LD"
          ? this.#pop(`${mnemonic} joins two blocks; begin each with LD`)
          : this.operands.contact(operands[0], path);
      const contact = suffix === "NOT" ? not(term) : term;
      if (name === "LD") this.#blocks.push(contact);
      else {
        const left = this.#pop(
          suffix === "LD" ? `${mnemonic} joins two blocks; begin each with LD` : "begin the rung with LD",
        );
        this.#blocks.push(join(name === "AND" ? "and" : "or", [left, contact]));
      }
      return;
    }
    this.#isAfterCoil = true;
    const reset = name === "CNT" ? this.#pop("begin the rung with LD") : FALSE;
    const condition = this.#pop(
      name === "CNT" ? "CNT takes two blocks: LD its count, and then LD its reset" : "begin the rung with LD",
    );
    if (this.#blocks.length > 0 && !this.isLost) fail("blocks are left open; join them with AND LD or OR LD");
    if (condition.kind !== "read" || condition.ref !== this.rung)
      this.instructions.push({ kind: "rung", condition });
    this.#blocks = name === "CNT" ? [] : [read(this.rung)];
    this.instructions.push(this.#coil(mnemonic, operands, reset, path));
  }

  #pop(problem: string): Expr {
    return this.#blocks.pop() ?? (this.isLost ? FALSE : fail(problem));
  }

  #coil(mnemonic: string, operands: readonly string[], reset: Expr, path: KeyPath): Instruction {
    const [first, second] = operands;
    const builder = this.#builder;
    switch (mnemonic) {
      case "OUT":
      case "OUT NOT":
      case "DIFU":
        return {
          kind: mnemonic === "OUT" ? "out" : mnemonic === "DIFU" ? "pulse" : "out-not",
          target: this.operands.coil(first),
        };
      case "SET":
      case "RSET":
        return {
          kind: "move",
          work: [{ target: this.operands.coil(first), value: mnemonic === "SET" ? TRUE : FALSE }],
        };
      case "TIM":
      case "TIMH": {
        const flag = this.operands.define("TIM", first);
        return { kind: "timer", flag, setUs: setValue(second) * (mnemonic === "TIM" ? 100_000 : 10_000) };
      }
      case "CNT":
        return { kind: "counter", flag: this.operands.define("CNT", first), count: setValue(second), reset };
      case "MOV": {
        const ref = builder.lookup(NO_SCOPE)(second);
        const value = requireType(this.operands.source(first, ref, path), ref.type);
        return { kind: "move", work: [{ target: builder.target(ref), value }] };
      }
      default:
        return this.#transfer(mnemonic === "FROM" ? "from" : "to", operands, path);
    }
  }

  #transfer(
    kind: "from" | "to",
    [terminal, at, range, done, failed]: readonly string[],
    path: KeyPath,
  ): Transfer {
    const builder = this.#builder;
    const address = Number(at);
    if (!isWhole(address, 0, 0xffff))
      fail(`"${at}" is no address of a terminal's word; those are 0 to 65535`);
    const place = builder.address(range);
    if (place.bits > 16 * MAILBOX_WORDS) fail(`the mailbox takes at most ${MAILBOX_WORDS} words at once`);
    const words = wordsOf(builder, place, "u16").map((word) => builder.device(word));
    builder.spend(path, words.length);
    builder.context.requireBuffer?.(terminal);
    const [doneTarget, failedTarget] = [done, failed].map((text) =>
      text ? this.operands.coil(text) : undefined,
    );
    const targets = kind === "from" ? words.map((word) => builder.target(word)) : [];
    return { kind, terminal, address, words, targets, done: doneTarget, failed: failedTarget };
  }
}

function setValue(text: string): number {
  return /^#\d{1,4}$/.test(text)
    ? Number(text.slice(1))
    : fail(`"${text}" is not a set value; write #0000 to #9999`);
}

export function checkList(builder: Builder, text: string): List {
  const list = new ListBuilder(builder);
  let [last, isEnded]: [KeyPath, boolean] = [["list"], false];
  for (const { index, parse } of splitLines(text)) {
    const path = ["list", index];
    if (isEnded) {
      builder.problem(path, "nothing after END would run; remove this, or move END");
      break;
    }
    const isTaken = builder.attempt(path, () => {
      const line = parse();
      isEnded = line.mnemonic === "END";
      if (!isEnded) list.take(line, path);
      return true;
    });
    if (!isTaken) list.isLost = true;
    if (!isEnded) last = path;
  }
  if (list.isOpen) builder.problem(last, "the rung has no coil; end it with OUT or another output");
  list.operands.finish();
  return { instructions: list.instructions, rung: list.rung, firstScan: list.operands.firstScan };
}
