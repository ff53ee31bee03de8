// Measures cycle and delay from random input edges. It runs in virtual time, so it gives the same figures anywhere.
import fc from "fast-check";
import { Bx5Receiver, Bx5Sender, type Points, SYMBOL_RATE } from "fieldloom/bx5";
import type { TraceEvent } from "fieldloom/core";
import { SimulatedBus } from "fieldloom/sim";

const EDGES = 100_000;
/** Longer than any delay, so that each edge has arrived before the next. */
const WAIT_US = 20_000;

function measure(points: Points): Record<string, string> {
  const cycles = { count: 0, totalUs: 0 };
  const next = (event: TraceEvent): void => {
    if (event.kind !== "cycle") return;
    cycles.count++;
    cycles.totalUs += event.durationUs;
  };
  const bus = new SimulatedBus({ tracer: { wantsBytes: false, next } });
  const parts = { sender: new Bx5Sender({ points }), receiver: new Bx5Receiver({ points }) };
  const members = Object.entries(parts).map(([station, { endpoint }]) => ({ station, endpoint }));
  bus.addNetwork({ name: "link", symbolRate: SYMBOL_RATE, members });

  const { clock } = bus;
  const edge = fc.noBias(fc.tuple(fc.nat(WAIT_US), fc.nat(points - 1)));
  let [totalMs, longestMs] = [0, 0];
  for (const [pauseUs, point] of fc.sample(edge, { numRuns: EDGES, seed: 1 })) {
    clock.advanceTo(clock.nowUs + WAIT_US + pauseUs);
    const edgeUs = clock.nowUs;
    const value = (parts.receiver.outputs.value ^ (1 << point)) >>> 0;
    parts.sender.setInputs(value);
    clock.advanceTo(edgeUs + WAIT_US);
    if (parts.receiver.outputs.value !== value) throw new Error(`the edge at ${edgeUs} µs was lost`);
    const delayMs = parts.receiver.outputs.timeMs - edgeUs / 1000;
    totalMs += delayMs;
    longestMs = Math.max(longestMs, delayMs);
  }
  return {
    "cycle ms": (cycles.totalUs / cycles.count / 1000).toFixed(2),
    "mean delay ms": (totalMs / EDGES).toFixed(2),
    "longest delay ms": longestMs.toFixed(2),
  };
}

console.table(
  Object.fromEntries(([8, 16, 32] as const).map((points) => [`${points} points`, measure(points)])),
);
