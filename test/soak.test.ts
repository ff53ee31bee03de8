// A few seeds of `npm run soak`, and proof that each of its checkers bites.
import { createHash } from "node:crypto";
import { simulatePlant } from "@fieldloom/plant";
import { describe, expect, test } from "vitest";
import { FreshChecker } from "../soak/checkers/fresh.js";
import { QueueChecker } from "../soak/checkers/queues.js";
import { ReplyChecker } from "../soak/checkers/replies.js";
import { absentees, ReturnChecker } from "../soak/checkers/returns.js";
import { WriteChecker } from "../soak/checkers/writes.js";
import { trends } from "../soak/real-time/flat.js";
import { DamageWitness } from "../soak/seeds/damage.js";
import { failureText, judge } from "../soak/seeds/judge.js";
import { play } from "../soak/seeds/play.js";
import { ROOT } from "./support/system.js";

/** A checker, and the messages that it has reported. */
function checking(Checker, ...more) {
  const messages = [];
  return [new Checker(({ message }) => messages.push(message), ...more), messages];
}

describe("seeds", () => {
  test.for([1, 2])("seed %i passes, and gives every checker work", async (seed) => {
    const verdict = await judge(seed);
    expect(failureText(verdict)).toBe("");
    for (const name of ["errors that the protocols reported", "replies checked", "writes done"])
      expect(verdict.counts[name]).toBeGreaterThan(20);
  });

  test("seed 20 overfills the queues of MMS and the computer link, and passes", async () => {
    const { peaks, ...verdict } = await judge(20);
    expect(failureText(verdict)).toBe("");
    expect(peaks["waiting in MMS calls"]).toBeGreaterThan(9800);
    expect(peaks["waiting in computer link writes"]).toBeGreaterThan(1000);
  });

  test("the same seed gives the same trace, byte for byte", async () => {
    const digest = async (seed) => {
      const hash = createHash("sha256");
      const plant = await simulatePlant(`${ROOT}/soak/seeds/plant.yaml`, {
        seed,
        trace: ({ bytes, ...rest }) => hash.update(JSON.stringify(rest)).update(bytes ?? ""),
      });
      for (const { name } of plant.status().networks)
        plant.inject({ kind: "noise", network: name, rate: 1e-3 });
      plant.inject({ kind: "stuck", station: "rack" });
      await plant.advance(40);
      await plant.stop();
      return hash.digest("hex");
    };
    const first = await digest(5);
    expect(await digest(5)).toBe(first);
    expect(await digest(6)).not.toBe(first);
  });

  test("a plant with a fault for each checker fails them all, and the failure says how to replay it", async () => {
    const tamper = (plant) => {
      const [tag, from, to] = [plant.tag, plant.from, plant.to].map((method) => method.bind(plant));
      plant.tag = (name) =>
        name === "line/W10" ? { read: () => ({ value: 0, quality: "good" }) } : tag(name);
      plant.from = (station, first, count) => from(station, first + 1, count);
      plant.to = async (station, ...rest) => {
        await to(station, ...rest);
        await to(station, ...rest);
      };
      plant.link = () => ({ read: () => new Promise(() => {}), write: () => new Promise(() => {}) });
    };
    const episodes = [{ fault: { kind: "cut", network: "pair" }, fromMs: 0, untilMs: 200 }];
    const { violations } = await play(7, { episodes, patienceMs: 100, tamper });
    expect(new Set(violations.map(({ checker }) => checker))).toEqual(
      new Set(["fresh", "replies", "writes", "queues", "returns"]),
    );
    expect(failureText({ seed: 7, violations })).toMatch(/^seed 7 failed:.*npm run soak -- --seed 7$/s);
  });
});

describe("checkers", () => {
  test("fresh: a good word must have been at its own source, and lately", () => {
    const [fresh, messages] = checking(FreshChecker);
    const path = { from: "a", to: "b", networks: [], limitMs: 10 };
    fresh.held("a", 1, 100);
    fresh.held("other", 2, 100);
    fresh.saw(path, { value: 1, quality: "good" }, 110);
    fresh.saw(path, { value: 1, quality: "stale" }, 500);
    fresh.saw(path, { value: 1, quality: "good" }, 140, 30);
    expect(messages).toEqual([]);
    fresh.saw(path, { value: 1, quality: "good" }, 111);
    fresh.saw(path, { value: 2, quality: "good" }, 100);
    expect(messages).toEqual([
      "b is good, but its 1 left a 11 ms ago",
      "b is good, but its 2 was never at a",
    ]);
  });

  test("replies: another register's word, another station's, and too few", () => {
    const [replies, messages] = checking(ReplyChecker);
    const question = { station: "a", first: 4, count: 1, network: "n", askedMs: 0 };
    for (const words of [[replies.wordOf("a", 4)], [replies.wordOf("a", 5)], [replies.wordOf("b", 4)], []])
      replies.answered(question, words, 1);
    expect(messages).toEqual(
      [/word of a\/D5$/, /word of b\/D4$/, /gave 0 words$/].map((text) => expect.stringMatching(text)),
    );
  });

  test.for([
    ["applied done", undefined],
    ["refused", undefined],
    ["unknown applied", undefined],
    ["applied applied done", "was applied 2 times"],
    ["applied unknown applied", "was applied 2 times"],
    ["done", "was confirmed, but not applied"],
    ["applied refused", "was applied, and then refused"],
    ["refused applied", "was refused, and then applied"],
    ["elsewhere", "which nobody wrote there"],
  ])("writes: %s", ([steps, complaint]) => {
    const [writes, messages] = checking(WriteChecker);
    const word = writes.begin("a/D0", "n");
    for (const step of steps.split(" ")) {
      if (step === "applied" || step === "elsewhere")
        writes.applied(step === "applied" ? "a/D0" : "a/D1", word, 0);
      else writes.settled(word, step, 0);
    }
    expect(messages).toEqual(complaint ? [expect.stringContaining(complaint)] : []);
  });

  test("queues: one request too many, and one that is never settled", () => {
    const [queues, messages] = checking(QueueChecker, 100);
    const queue = { name: "q", limit: 2 };
    const [, ...leaves] = [0, 0, 0].map((atMs) => queues.enter(queue, atMs));
    queues.check(1);
    leaves[0]();
    queues.check(100);
    leaves[1]();
    queues.check(101);
    expect(messages).toEqual([
      "q: 3 requests wait, and the limit is 2",
      "q: a request has waited since 0 ms",
    ]);
  });

  test("returns: a station that stays away, or comes back only for a moment", () => {
    const away = absentees({
      stations: [{ name: "cpu", state: "running" }],
      networks: [{ stations: [{ name: "unit", state: "faulty", healthy: false }] }],
    });
    const [returns, messages] = checking(ReturnChecker, { healedMs: 100, withinMs: 50, steadyMs: 20 });
    const verdicts = [away, [], [], away, away].map((amiss, index) => returns.saw(amiss, 110 + 10 * index));
    expect(verdicts).toEqual([false, false, false, false, true]);
    expect(messages).toEqual(["50 ms after healing: unit is faulty"]);
  });

  test("flat: a leak of a descriptor or of memory shows, and warming up or a passing peak does not", () => {
    const leaks = (change) =>
      trends(
        Array.from({ length: 9 }, (_, n) => ({
          heapMb: 50,
          objects: 300_000,
          buffersMb: 1,
          codeMb: 9,
          residentMb: 99,
          files: 20,
          handles: 5,
          ...change(n),
        })),
      )
        .filter(({ isFlat }) => !isFlat)
        .map(({ measure }) => measure);
    expect(leaks((n) => ({ heapMb: n < 3 ? 20 : 50, files: n === 8 ? 30 : 20 }))).toEqual([]);
    expect(leaks((n) => ({ residentMb: n === 4 ? 40 : 99 }))).toEqual([]);
    expect(leaks((n) => ({ files: n < 5 ? 20 : 21 }))).toEqual(["files"]);
    expect(leaks((n) => ({ heapMb: 50 + n, handles: n }))).toEqual(["heapMb", "handles"]);
    // Slow ones, where a sample stands for about two minutes.
    const slow = (n) => ({ heapMb: 50 + 0.2 * n, objects: 300_000 + 200 * n, buffersMb: 1 + 0.04 * n });
    expect(leaks(slow)).toEqual(["heapMb", "objects", "buffersMb"]);
  });
});

describe("damage that a check cannot see", () => {
  const fault = (network, after, more) => ({ fromMs: 50, untilMs: 55, fault: { network, after, ...more } });

  test("a real wrong word is put down to the damage that made it", async () => {
    // Both symbols of the first two bits of station 1, on the way back to the master.
    const flip = { kind: "flip", positions: [76, 77, 78, 79], times: 1000 };
    const { violations, unseen } = await judge(1, { episodes: [fault("loop", "echo", flip)] });
    expect(violations).toEqual([]);
    expect(unseen).toContainEqual(
      expect.objectContaining({ network: "loop", message: expect.stringMatching(/^line\/X0/) }),
    );
  });

  const culprit = (network, sent, received, wrong) => {
    const witness = new DamageWitness();
    witness.next({ network, timeUs: 10_000, kind: "sent", bytes: sent });
    witness.next({ network, timeUs: 10_000, kind: "received", bytes: received });
    return witness.culprit({ atMs: 15, wrong: { right: [0], networks: [network], sinceMs: 5, ...wrong } });
  };

  test("MINI-S3: only that very word, path and time, and only if the slot's checks pass", () => {
    // The first frame to one station, from docs/mini-s3.md.
    const sent = Buffer.from("0f33a9aaaaaa6aa9aaaaaa9aff", "hex");
    const flipped = (...symbols) =>
      sent.map((byte, at) => symbols.reduce((sum, n) => sum ^ (n >> 3 === at ? 1 << (n & 7) : 0), byte));
    const blind = flipped(76, 77, 78, 79);
    expect(culprit("loop", sent, blind, { value: 3 })).toBe("loop");
    for (const [received, wrong] of [
      [blind, { value: 5 }],
      [blind, { value: 3, sinceMs: 11 }],
      [blind, { value: 3, networks: ["link"] }],
      [sent, { value: 3 }],
      [flipped(76, 77), { value: 1 }],
      [flipped(76, 78), { value: 3 }],
    ])
      expect(culprit("loop", sent, received, wrong)).toBeUndefined();
  });

  test("BX5: two points that change keep the parity, and one does not", () => {
    const cycle = (word) => {
      const points = Array.from({ length: 16 }, (_, n) => ((word >> n) & 1 ? [6, 3] : [3, 6]));
      const symbols = [8, 1, 8, 1, ...points.flat(), 1, 1].flatMap((thirds, n) =>
        Array(4 * thirds).fill(n % 2),
      );
      return Uint8Array.from({ length: symbols.length / 8 }, (_, at) =>
        symbols.slice(8 * at, 8 * at + 8).reduce((sum, bit, n) => sum | (bit << n), 0),
      );
    };
    expect(culprit("pair", cycle(0), cycle(6), { value: 6 })).toBe("pair");
    expect(culprit("pair", cycle(0), cycle(4), { value: 4 })).toBeUndefined();
    expect(culprit("pair", cycle(6), cycle(6), { value: 6 })).toBeUndefined();
  });

  test("computer link: errors that cancel in the sum, and no others", () => {
    const reply = (word) => Buffer.from(`\x0200FF${word}\x03B0`);
    expect(culprit("c24", reply("0001"), reply("0010"), { value: 16 })).toBe("c24");
    expect(culprit("c24", reply("0001"), reply("0011"), { value: 17 })).toBeUndefined();
  });
});
