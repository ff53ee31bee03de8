import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { link } from "./rig.js";

const SPOIL = { kind: "drop-pulse", after: "sender", pulse: 10 };

test("both ends are red from power-on until the link has proved itself", () => {
  const { sender, receiver, run, errors } = link();
  const lamps = () => [sender.lamp, sender.errorOutput, receiver.lamp, receiver.errorOutput];
  expect([lamps(), receiver.outputs.quality]).toEqual([["red", true, "red", true], "bad"]);
  run(5000);
  expect(lamps()).toEqual(["red", true, "green", false]);
  run(800);
  expect([lamps(), errors()]).toEqual([["green", false, "green", false], []]);
});

test("one bad cycle holds the outputs and is still replied to; one good cycle clears it", () => {
  const { sender, receiver, settle, inject, cycles, senderLamps, errors } = link();
  settle(0x1111);
  for (const [before, value] of [
    [0x1111, 0x2222],
    [0x2222, 0x3333],
    [0x3333, 0x4444],
  ]) {
    sender.setInputs(value);
    inject(SPOIL);
    cycles(1);
    expect(receiver.outputs).toMatchObject({ value: before, quality: "stale" });
    expect([receiver.lamp, receiver.errorOutput]).toEqual(["green", false]);
    cycles(1);
    expect(receiver.outputs).toMatchObject({ value, quality: "good" });
  }
  expect([senderLamps, errors()]).toEqual([["green"], Array(3).fill("receiver width")]);
});

describe.each([
  ["off", 0],
  ["hold", 0xbeef],
])("with onFault %s", (onFault, failSafe) => {
  test("two bad cycles raise the error at both ends, and a good one ends it", () => {
    const { sender, receiver, settle, inject, cycles, errors, driven } = link({ onFault });
    settle(0xbeef);
    sender.setInputs(0x1234);
    inject({ ...SPOIL, times: 2 });
    cycles(2);
    expect(receiver.outputs).toMatchObject({ value: failSafe, quality: "bad" });
    expect([receiver.lamp, receiver.errorOutput, sender.lamp]).toEqual(["red", true, "green"]);
    cycles(1);
    expect([receiver.lamp, sender.lamp, sender.errorOutput, sender.fault]).toEqual([
      "green",
      "red",
      true,
      "no-reply",
    ]);
    cycles(1);
    expect([sender.lamp, sender.fault, receiver.fault]).toEqual(["green", undefined, undefined]);
    expect(driven).toEqual([...new Set([0xbeef, failSafe, 0x1234])]);
    expect(errors()).toEqual(["receiver width", "receiver receiver-error", "sender no-reply"]);
  });

  test.each([
    [{ kind: "cut" }, "no-reply", "no-signal"],
    [{ kind: "short" }, "bad-reply", "short"],
    [{ kind: "dead", station: "receiver" }, "no-reply", undefined],
    [{ kind: "dead", station: "sender" }, undefined, "no-signal"],
  ])("%j is seen at each end that has power, and heals by itself", (fault, senderFault, receiverFault) => {
    const { sender, receiver, settle, inject, run, cycles, qualities, errors } = link({ onFault });
    settle(0xbeef);
    const repair = inject(fault);
    run(600);
    expect([sender.lamp, sender.fault]).toEqual([senderFault ? "red" : "dark", senderFault]);
    run(2 * 4900 - 600);
    for (const count of [0, 100]) {
      cycles(count);
      expect([receiver.lamp, receiver.fault]).toEqual([receiverFault ? "red" : "dark", receiverFault]);
      expect(receiver.outputs).toMatchObject({ value: receiverFault ? failSafe : 0, quality: "bad" });
    }
    expect(errors().length).toBeLessThan(4);

    sender.setInputs(0x1234);
    repair();
    cycles(2);
    expect([sender.lamp, receiver.lamp, receiver.outputs.value]).toEqual(["green", "green", 0x1234]);
    expect(qualities).toEqual(receiverFault ? ["good", "stale", "bad", "good"] : ["good", "bad", "good"]);
  });
});

test("any two bad cycles in a row raise the error, wherever the damage lies", () => {
  const { settle, inject, cycles, receiver } = link({ points: 8 });
  const faults = [
    ...Array.from({ length: 21 }, (_, pulse) => ({ ...SPOIL, pulse })),
    { kind: "cut", after: "sender" },
  ];
  for (const first of faults) {
    for (const second of faults) {
      settle(0x5a);
      const qualities = [first, second].map((fault) => {
        const repair = inject(fault);
        cycles(1);
        repair();
        return receiver.outputs.quality;
      });
      expect(qualities).toEqual(["stale", "bad"]);
    }
  }
});

test.each([8, 16, 32])(
  "with %i points, no single damaged pulse moves an output or raises an error",
  (points) => {
    const { bus, settle, inject, cycles, driven, qualities, senderLamps } = link({ points });
    const widths = Array.from({ length: points === 8 ? 80 : 26 }, (_, index) => index + 1);
    const changes = [
      { kind: "drop-pulse" },
      ...["stretch", "shorten", "add-pulse"].flatMap((kind) => widths.map((symbols) => ({ kind, symbols }))),
    ];
    // Between them, both syncs, and every pair of neighbouring bits.
    for (const value of [0x4d4d4d4d % 2 ** points, 0xb3b2b2b3 % 2 ** points]) {
      settle(value);
      for (let pulse = 0; pulse < 2 * points + 6; pulse++) {
        for (const change of changes) {
          inject({ ...change, after: "sender", pulse });
          cycles(2);
          bus.heal();
        }
      }
      expect([driven, new Set(qualities), senderLamps]).toEqual([
        [value],
        new Set(["good", "stale"]),
        ["green"],
      ]);
    }
  },
);

test("a damaged reply alarms the sender for one cycle, and leaves the outputs alone", () => {
  const { settle, inject, cycles, qualities, senderLamps, sender } = link();
  settle(7);
  inject({ kind: "stretch", after: "receiver", pulse: 0, symbols: 6 });
  cycles(1);
  expect(sender.fault).toBe("bad-reply");
  cycles(1);
  expect([senderLamps, qualities]).toEqual([["green", "red", "green"], ["good"]]);
});

test.each([
  { kind: "delay", delayUs: 1000 },
  { kind: "stuck", station: "receiver" },
  { kind: "bypass", station: "receiver" },
])("with %j the sender takes nothing for a reply", (fault) => {
  const { settle, inject, cycles, senderLamps } = link();
  settle(0x6666);
  inject(fault);
  cycles(2000);
  expect(senderLamps).toEqual(["green", "red"]);
});

test("a sender that sends junk is never believed", () => {
  const { settle, inject, cycles, driven, qualities, errors } = link();
  settle(7);
  inject({ kind: "stuck", station: "sender" });
  cycles(2000);
  expect([driven, qualities]).toEqual([
    [7, 0],
    ["good", "stale", "bad"],
  ]);
  expect(errors().length).toBeLessThan(10);
});

test.each([
  [8, 16],
  [16, 8],
  [32, 16],
])("a sender of %i points never drives a receiver of %i, which says why", (points, receiverPoints) => {
  const { sender, receiver, cycles, qualities, errors } = link({ points, receiverPoints });
  sender.setInputs(0x33);
  cycles(100);
  expect([qualities, receiver.fault, sender.lamp]).toEqual([["bad"], "length", "red"]);
  expect(errors().length).toBeLessThan(5);
});

test("noSignalCycles lets the outputs ride out a longer silence", () => {
  const { settle, inject, cycles, receiver } = link({ profile: { noSignalCycles: 10 } });
  settle(7);
  inject({ kind: "cut" });
  cycles(9);
  expect(receiver.outputs).toMatchObject({ value: 7, quality: "stale" });
  cycles(1);
  expect(receiver.outputs).toMatchObject({ value: 0, quality: "bad" });
});

test("after any run of faults, at any moments, the link is whole again", () => {
  const after = fc.constantFrom(undefined, "sender", "receiver");
  const fault = fc.oneof(
    fc.record({ kind: fc.constantFrom("cut", "short"), after }),
    fc.record({
      kind: fc.constantFrom("dead", "stuck", "bypass"),
      station: fc.constantFrom("sender", "receiver"),
    }),
    fc.record({
      kind: fc.constantFrom("noise", "loss", "burst", "stretch", "shorten", "add-pulse", "drop-pulse"),
      rate: fc.constantFrom(0.002, 0.5),
      symbols: fc.integer({ min: 1, max: 40 }),
      after,
    }),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(fault, fc.nat(30_000))), fc.nat(), (steps, seed) => {
      const { bus, sender, receiver, inject, run, cycles } = link({ seed });
      for (const [step, us] of steps) {
        inject(step);
        run(us);
      }
      bus.heal();
      sender.setInputs(0xcafe);
      // Junk that is on the line at the repair has yet to leave it.
      run(3600);
      cycles(3);
      expect(receiver.outputs).toMatchObject({ value: 0xcafe, quality: "good" });
      // Cycles queue behind that junk, and their replies are late until the queue has gone.
      cycles(25);
      expect([receiver.lamp, sender.lamp]).toEqual(["green", "green"]);
    }),
    { seed: 1, numRuns: 300 },
  );
});
