import { EndpointRunner } from "@fieldloom/core/internal";
import { VirtualClock } from "@fieldloom/sim";
import { expect, test } from "vitest";
import { Bx5Receiver, Bx5Sender, decodePulses, serialDefaults } from "../src/index.js";

const [ZERO, ONE, END, REPLY] = [0x7c, 0x60, 0x7f, 0x66];
/** Worked by the rules of docs/bx5.md. */
const CYCLE_13 = [0x00, 0x7e, ONE, ONE, ZERO, ZERO, ONE, ZERO, ZERO, ZERO, END];
const CYCLE_C0 = [0x00, 0x00, ZERO, ZERO, ZERO, ZERO, ZERO, ZERO, ONE, ONE, END];

/** One unit on a port with 20 ms of latency. The test plays the other end. */
function onUart(Unit, baud = 36_000) {
  const clock = new VirtualClock();
  const [writes, states] = [[], []];
  const unit = new Unit({ points: 8, onUpdate: () => states.push(stateOf()) });
  const stateOf = () =>
    unit.outputs ? `${unit.outputs.value.toString(16)} ${unit.outputs.quality}` : unit.lamp;
  const medium = {
    timing: { medium: "uart", byteUs: 9e6 / baud, latencyUs: 20_000 },
    transmit: (_port, bytes) => writes.push({ bytes: [...bytes], atUs: clock.nowUs }),
  };
  const runner = new EndpointRunner(
    { station: "unit", endpoint: unit.endpoint },
    { network: "link", clock, medium },
  );
  runner.start();
  states.length = 0;
  const run = (us) => clock.advanceTo(clock.nowUs + us);
  return {
    unit,
    runner,
    writes,
    states,
    run,
    feed: (...parts) => runner.receive(0, Uint8Array.from(parts.flat())),
  };
}

test("a whole cycle goes out in one write, every 2.9 ms", () => {
  const { unit, writes, run } = onUart(Bx5Sender);
  unit.setInputs(0x13);
  run(1000);
  unit.setInputs(0xc0);
  run(2900);
  expect(writes).toEqual([
    { bytes: CYCLE_13, atUs: 400 },
    { bytes: CYCLE_C0, atUs: 3300 },
  ]);
});

test("what a UART makes of those characters is the true pulse widths", () => {
  const { baud, format } = serialDefaults();
  const { unit, writes, run } = onUart(Bx5Sender, baud);
  unit.setInputs(0x13);
  run(1000);
  const levels = writes[0].bytes.map(
    (byte) => `0${[...byte.toString(2).padStart(7, "0")].reverse().join("")}1`,
  );
  const widthsUs = levels
    .join("")
    .match(/0+|1+/g)
    .map(({ length }) => (length * 1e6) / baud);
  expect([baud, format]).toEqual([36_000, "7N1"]);
  expect(
    widthsUs
      .slice(4, 10)
      .map((us) => us.toFixed(1))
      .join(" "),
  ).toBe("166.7 83.3 166.7 83.3 83.3 166.7");
  expect(decodePulses(widthsUs, { points: 8 })).toMatchObject([{ value: 0x13 }]);
});

test("at another baud rate the whole cycle scales", () => {
  const { writes, run } = onUart(Bx5Sender, 9000);
  run(20_000);
  expect(writes[1].atUs - writes[0].atUs).toBe(4 * 2900);
});

test("a late timer is made up for, but a stall sends no burst", () => {
  const { endpoint } = new Bx5Sender({ points: 8 });
  const timing = { medium: "uart", byteUs: 250, latencyUs: 1e6 };
  endpoint.start({ timing, send() {}, emit() {} }, 0);
  endpoint.wake(1400);
  expect(endpoint.deadlineUs).toBe(3300);
  endpoint.wake(50_000);
  expect(endpoint.deadlineUs).toBe(52_900);
});

test("the reply window is the line's latency", () => {
  const { unit, feed, run } = onUart(Bx5Sender);
  run(3300);
  feed(REPLY);
  run(2900 + 20_000);
  expect(unit.lamp).toBe("green");
  run(1500);
  expect([unit.lamp, unit.fault]).toEqual(["red", "no-reply"]);
  feed(REPLY, REPLY);
  expect(unit.lamp).toBe("green");
});

test("neither its own echo nor junk with the reply in it is a reply", () => {
  const { unit, feed, run, states } = onUart(Bx5Sender);
  for (let character = 0; character < 128; character++) {
    feed(character === REPLY ? [] : character);
    run(2900);
    feed(CYCLE_13, CYCLE_C0);
    run(2900);
    feed(REPLY, 0x55);
    run(250);
    feed(REPLY);
    run(2900);
  }
  expect([states, unit.fault]).toEqual([["red"], "bad-reply"]);
});

test("the receiver reads cycles split or joined in any way", () => {
  const stream = [ONE, END, ...CYCLE_13, ...CYCLE_C0, ...CYCLE_13];
  for (let size = 1; size <= stream.length; size++) {
    const { feed, states, writes } = onUart(Bx5Receiver);
    for (let at = 0; at < stream.length; at += size) feed(stream.slice(at, at + size));
    expect([states, writes.length]).toEqual([["13 good", "c0 good", "13 good"], 2]);
  }
});

test("it replies to the next start sync, also after one bad cycle, and not after two", () => {
  const { feed, run, writes, states } = onUart(Bx5Receiver);
  const bad = CYCLE_13.with(4, 0x70);
  const repliesTo = (bytes) => {
    feed(bytes);
    run(2900);
    return writes.splice(0).flatMap((write) => write.bytes);
  };
  const replies = [CYCLE_13, bad.slice(0, 2), bad.slice(2), bad, CYCLE_C0, CYCLE_C0].map(repliesTo);
  expect(replies).toEqual([[], [REPLY], [], [REPLY], [], [REPLY]]);
  expect(states).toEqual(["13 good", "13 stale", "0 bad", "c0 good", "c0 good"]);
});

test("no single character that is changed, added or lost moves an output", () => {
  for (const [cycle, value] of [
    [CYCLE_13, "13"],
    [CYCLE_C0, "c0"],
  ]) {
    const { feed, states } = onUart(Bx5Receiver);
    for (let at = 0; at < cycle.length; at++) {
      feed(cycle, cycle.toSpliced(at, 1));
      for (let character = 0; character < 128; character++) {
        feed(cycle, cycle.with(at, character), cycle, cycle.toSpliced(at, 0, character));
      }
    }
    expect(new Set(states)).toEqual(new Set([`${value} good`, `${value} stale`]));
  }
});

test("silence holds the outputs, then raises the error", () => {
  const { unit, feed, run, states } = onUart(Bx5Receiver);
  feed(CYCLE_13);
  for (const [us, state] of [
    [22_900, "13 good"],
    [200, "13 stale"],
    [22_700, "13 stale"],
    [200, "0 bad"],
  ]) {
    run(us);
    expect(states.at(-1)).toBe(state);
  }
  expect(unit.fault).toBe("no-signal");
});

test.each([30_000, 1e6])("the head of a cycle does not join a tail that comes %i µs later", (gapUs) => {
  const { feed, run, states } = onUart(Bx5Receiver);
  feed(CYCLE_13, CYCLE_13.slice(0, 7));
  run(gapUs);
  feed(CYCLE_C0.slice(7));
  expect(states.filter((state) => state.endsWith("good"))).toEqual(["13 good"]);
});

test("cycles that piled up during a stall are not played to the outputs", () => {
  const { unit, feed, run, states } = onUart(Bx5Receiver);
  feed(CYCLE_13);
  run(1e6);
  feed(...Array(300).fill(CYCLE_13));
  expect([unit.fault, states.at(-1)]).toEqual(["late", "0 bad"]);
  feed(CYCLE_C0);
  expect(states.filter((state) => state.endsWith("good"))).toEqual(["13 good", "c0 good"]);
});

test.each([
  [Bx5Sender, [REPLY]],
  [Bx5Receiver, CYCLE_13],
])("a lost port is an error at once, and its return proves nothing %#", (Unit, proof) => {
  const { unit, runner, feed, run } = onUart(Unit);
  feed(proof);
  runner.lineChanged(0, false);
  run(1e6);
  expect([unit.lamp, unit.fault]).toEqual(["red", "line-down"]);
  runner.lineChanged(0, true);
  run(1e6);
  expect([unit.lamp, unit.fault]).toEqual(["red", expect.stringMatching(/^no-/)]);
  feed(proof);
  expect(unit.lamp).toBe("green");
});

test("the head of one cycle and the tail of a later one, with a gap between, drive nothing", () => {
  const { states, run, feed } = onUart(Bx5Receiver);
  const cycle03 = [0x00, 0x00, ONE, ONE, ZERO, ZERO, ZERO, ZERO, ZERO, ZERO, END];
  feed(cycle03, cycle03.slice(0, 6));
  run(3 * 2900);
  feed(CYCLE_C0.slice(6));
  run(2900);
  feed(CYCLE_C0);
  expect([...new Set(states)]).toEqual(["3 good", "c0 good"]);
});
