// Writes that arrive through a broker. A broker, a bridge or the sender's own library may keep a message and
// deliver it later or twice, so only a command that is new and was made just now is carried out.
import { createHash } from "node:crypto";
import { FieldloomError, type Value } from "@fieldloom/core/internal";
import type { Plant, Tag, TagCatalog } from "@fieldloom/plant/internal";
import { gatewayError } from "../kind.js";
import type { Message } from "./connection.js";
import type { Report } from "./dialect.js";

const MOST_REMEMBERED = 100_000;
const MOST_WAITING = 1000;
const LONGEST_NAME = 200;

export interface Command {
  readonly message: Message;
  /** When its sender made it. */
  readonly timeMs: number | undefined;
  readonly writes: readonly Write[];
}

interface Write {
  readonly name: string;
  /** It may throw a `FieldloomError`. */
  value(tag: Tag | undefined): unknown;
}

export interface CommandContext {
  readonly plant: Plant;
  readonly tags: ReadonlyMap<string, Tag>;
  readonly fits: TagCatalog["fits"];
  readonly maxAgeMs: number;
  readonly report: Report;
  written(tag: Tag): void;
}

export class Commands {
  readonly counters = { commands_done: 0, commands_failed: 0 };
  readonly #context: CommandContext;
  /** What an earlier run carried out is not remembered. */
  readonly #startMs = Date.now();
  /** The times of recent commands, by a hash of each. */
  readonly #seen = new Map<string, number>();
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #isClosed = false;

  constructor(context: CommandContext) {
    this.#context = context;
  }

  /** In the order of arrival. Resolves to the error that ended it, if one did. */
  run(command: Command): Promise<FieldloomError | undefined> {
    if (this.#waiting >= MOST_WAITING)
      return Promise.resolve(
        this.refuse(command, gatewayError("queue-full", "too many commands are waiting")),
      );
    this.#waiting++;
    const outcome = this.#last.then(() => this.#carryOut(command)).finally(() => this.#waiting--);
    this.#last = outcome;
    return outcome;
  }

  /** For a command that reaches no tag. */
  refuse(command: Omit<Command, "timeMs">, error: FieldloomError): FieldloomError {
    return this.#failed(this.#record(command, error), error);
  }

  /** Returns its target. */
  #record({ message, writes }: Omit<Command, "timeMs">, error: FieldloomError): string {
    const target = (writes.map(({ name }) => name).join(", ") || message.topic).slice(0, LONGEST_NAME);
    const { plant, tags } = this.#context;
    const values = writes.map((write) => {
      try {
        return write.value(tags.get(write.name));
      } catch {
        return undefined;
      }
    });
    const value = values.length > 1 ? values : values[0];
    plant.record({ by: { via: "mqtt", client: message.topic }, action: "write", target, value }, error);
    return target;
  }

  /** Those that still wait are refused. */
  close(): void {
    this.#isClosed = true;
  }

  #failed(target: string, error: FieldloomError): FieldloomError {
    this.counters.commands_failed++;
    this.#context.report("notice", error.code, `a command for ${target} failed: ${error.message}`);
    return error;
  }

  async #carryOut(command: Command): Promise<FieldloomError | undefined> {
    const { tags, fits, written } = this.#context;
    let steps: { write: Write; tag: Tag; value: Value }[];
    try {
      this.#admit(command);
      steps = command.writes.map((write) => {
        const tag = tags.get(write.name);
        if (tag === undefined) throw gatewayError("unknown-tag", "no tag of that name is published");
        return { write, tag, value: write.value(tag) as Value };
      });
    } catch (error) {
      return this.refuse(command, asOurs(error, "bad-command"));
    }
    // One that will be refused goes first, so that such a command changes nothing.
    const refused = steps.findIndex(({ tag, value }) => !tag.writable || !fits(tag.name, value));
    if (refused > 0) steps.unshift(...steps.splice(refused, 1));
    for (const [index, { tag, value }] of steps.entries()) {
      try {
        await tag.write(value, { via: "mqtt", client: command.message.topic });
      } catch (error) {
        // What follows may be the start of a machine whose setpoint has just been refused.
        const writes = steps.slice(index + 1).map(({ write }) => write);
        if (writes.length > 0)
          this.#record({ ...command, writes }, gatewayError("not-tried", `${tag.name} failed`));
        return this.#failed(tag.name, asOurs(error, "outcome-unknown"));
      }
      written(tag);
    }
    this.counters.commands_done++;
    return undefined;
  }

  #admit({ message, timeMs }: Command): void {
    if (this.#isClosed) throw gatewayError("station-unavailable", "the gateway is stopping");
    if (message.retain)
      throw gatewayError("retained-command", "it is retained; publish it without that flag");
    if (timeMs === undefined) throw gatewayError("bad-command", "it does not say when it was made");
    const [now, { maxAgeMs }] = [Date.now(), this.#context];
    if (!(Math.abs(now - timeMs) <= maxAgeMs)) {
      const age = `${(Math.abs(now - timeMs) / 1000).toFixed(1)} s ${timeMs < now ? "ago" : "from now"}`;
      throw gatewayError("expired-command", `its time is ${age}; if it is new, check both clocks`);
    }
    // If the clock has been set back, the start lies in the future and tells nothing.
    if (timeMs < this.#startMs && this.#startMs <= now)
      throw gatewayError("expired-command", "it was made before the gateway started");
    for (const [key, madeMs] of this.#seen) {
      if (Math.abs(now - madeMs) <= maxAgeMs) break;
      this.#seen.delete(key);
    }
    const key = createHash("sha256").update(`${message.topic}\0`).update(message.payload).digest("base64");
    if (this.#seen.has(key)) throw gatewayError("repeated-command", "the same message has arrived before");
    if (this.#seen.size >= MOST_REMEMBERED)
      throw gatewayError("queue-full", "too many commands have arrived");
    this.#seen.set(key, timeMs);
  }
}

const asOurs = (error: unknown, code: string): FieldloomError =>
  error instanceof FieldloomError ? error : gatewayError(code, String(error), error);
