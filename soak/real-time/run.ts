// Rounds of trouble in real time. Each ends with all put back and no client left, and is then measured.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "@fieldloom/core/internal";
import { callApi, fillHistories, opcuaHeld, readTag, type Visit, visits } from "./clients.js";
import { FEWEST_SAMPLES, type Holding, ROUNDS_A_REST, trends } from "./flat.js";
import { buildRig, type Rig, until } from "./rig.js";

const TROUBLE_MS = 15_000;
const RETURNS = ["by-loop", "by-link", "by-remote-and-pair", "by-c24"];

class Rounds {
  readonly failures: string[] = [];
  readonly counts = new Map<string, number>();
  readonly samples: Holding[][] = [];
  #word = 0;

  constructor(
    private readonly rig: Rig,
    private readonly clients: Record<string, Visit>,
  ) {}

  #count(what: string): void {
    this.counts.set(what, (this.counts.get(what) ?? 0) + 1);
  }

  #nextWord(): number {
    this.#word = (this.#word % 30_000) + 1;
    return this.#word;
  }

  async #visit(kind: string, isRude: boolean): Promise<void> {
    const value = this.#nextWord();
    try {
      const read = await this.clients[kind](value, isRude);
      if (read !== value) this.failures.push(`${kind}: wrote ${value}, and read back ${read}`);
      this.#count(`${kind}: visits`);
    } catch (error) {
      this.#count(`${kind}: cut short: ${messageOf(error).split("\n")[0].replace(/\d+/g, "N")}`);
      await sleep(500);
    }
  }

  async #send(): Promise<number> {
    const value = this.#nextWord();
    await callApi(this.rig.places, "tags/out", { value });
    return value;
  }

  /** Two parts are away in each round, in turn, so every pairing comes up. */
  async trouble(round: number): Promise<void> {
    const end = performance.now() + TROUBLE_MS;
    const repeat = async (act: (turn: number) => Promise<unknown>): Promise<void> => {
      for (let turn = 0; performance.now() < end; turn++) await act(turn);
    };
    const { removable } = this.rig;
    const away = new Set(
      [round, round + 1 + Math.floor(round / removable.length)].map((n) => removable[n % removable.length]),
    );
    await Promise.all([
      ...Object.keys(this.clients).map((kind) => repeat((turn) => this.#visit(kind, turn % 2 === 1))),
      repeat(() => this.#send().then(() => sleep(200))),
      ...[...away].map(async (part, index) => {
        await sleep(2000 + 1000 * index);
        await part.stop();
        await sleep(500 + 1000 * (round % 5));
        await part.start();
        this.#count(`${part.name}: removals`);
      }),
    ]);
  }

  async settle(): Promise<void> {
    const { places } = this.rig;
    const word = await this.#send();
    for (const name of RETURNS) {
      await until(`${name} to return`, async () => {
        const { value, quality } = await readTag(places, name);
        return quality === "good" && value === word;
      });
    }
    await until("the gateway's health", async () => {
      const response = await fetch(new URL("healthz", places("http")), { headers: { connection: "close" } });
      return (await response.text()).includes('"ok"');
    });
  }

  /** What OPC UA clients abandon stays until it times out, and would hide a small leak. */
  async rest(): Promise<void> {
    await until("abandoned sessions to expire", async () => {
      await sleep(1000);
      return (await opcuaHeld(this.rig.places)) === 0;
    });
    // The end of a session clears the subscriptions that have expired.
    await this.#visit("opcua", false);
  }

  async measure(): Promise<string> {
    const holdings = await Promise.all(this.rig.measured.map((part) => part.holding()));
    this.samples.push(holdings);
    return holdings
      .map(
        ({ heapMb, buffersMb, codeMb, residentMb, objects, files, handles }, index) =>
          `${this.rig.measured[index].name} ${heapMb.toFixed(2)}+${buffersMb.toFixed(2)}+${codeMb.toFixed(1)}/${residentMb.toFixed(0)} MB, ${objects} objects, ${files} files, ${handles} handles`,
      )
      .join("; ");
  }

  judge(): void {
    for (const [what, count] of [...this.counts].sort()) console.log(`${String(count).padStart(7)}  ${what}`);
    for (const kind of Object.keys(this.clients)) {
      if ((this.counts.get(`${kind}: visits`) ?? 0) < this.samples.length)
        this.failures.push(`${kind}: less than one whole visit a round`);
    }
    for (const [index, { name }] of this.rig.measured.entries()) {
      for (const { measure, middle, last, isFlat } of trends(this.samples.map((row) => row[index]))) {
        const text = `${name} ${measure}: ${+middle.toFixed(2)} in the middle third, ${+last.toFixed(2)} in the last`;
        if (isFlat) console.log(text);
        else this.failures.push(text);
      }
    }
  }
}

/** Gives the failures. The logs are kept if there are any. */
export async function soakInRealTime(forMs: number): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), "fieldloom-soak-"));
  console.log(`logs in ${folder}`);
  const rig = await buildRig(folder);
  const rounds = new Rounds(rig, visits(rig.places, folder));
  const { failures } = rounds;
  try {
    for (const parts of [rig.removable, rig.measured]) await Promise.all(parts.map((part) => part.start()));
    await rounds.settle();
    await fillHistories(rig.places);
    const start = performance.now();
    for (let round = 0; performance.now() - start < forMs || round < FEWEST_SAMPLES; round++) {
      await rounds.trouble(round);
      await rounds.settle();
      if ((round + 1) % ROUNDS_A_REST === 0) await rounds.rest();
      const holdings = await rounds.measure();
      console.log(`${((performance.now() - start) / 1000).toFixed(0).padStart(5)} s  ${holdings}`);
    }
    rounds.judge();
  } catch (error) {
    failures.push(messageOf(error));
  }
  for (const part of rig.measured) {
    const status = await part.stop();
    if (status !== 0) failures.push(`${part.name} did not stop cleanly: status ${status}`);
  }
  await Promise.all(rig.removable.map((part) => part.stop()));
  if (failures.length === 0) rmSync(folder, { recursive: true });
  return failures;
}
