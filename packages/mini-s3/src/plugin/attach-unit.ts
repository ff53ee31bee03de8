import { type AttachContext, placeIn } from "@fieldloom/core/internal";
import { MiniS3Unit } from "../remote/unit.js";
import { Feed } from "./feed.js";
import type { PlannedLoop, PlannedUnit } from "./loop.js";
import { memoryDevice } from "./memory-devices.js";
import type { SampleTimes } from "./transfers.js";
import { wholeDevice } from "./unit-memory.js";

/** Joins a remote unit to its station's X, Y, lamps and registers. */
export function attachUnit(
  planned: PlannedUnit,
  loop: PlannedLoop,
  context: AttachContext,
  sampled: SampleTimes,
): MiniS3Unit {
  const feeds = loop.transfers.flatMap((transfer) => {
    const { command, unit, remote, local, trigger } = transfer;
    if (command !== "to" || unit !== planned || !remote || trigger) return [];
    return {
      transfer,
      address: remote.address,
      feed: new Feed(context.inflow(remote, local), transfer),
      written: false,
    };
  });
  const onWritten = (word: number, count: number): void => {
    for (const entry of feeds) {
      entry.written ||= entry.address.firstBit === word * 16 && entry.address.bits === count * 16;
    }
  };
  const { terminal } = planned.spec;
  const behind = terminal && memoryDevice(planned, terminal, context, onWritten);
  const unit = new MiniS3Unit({
    ...planned.spec,
    onFault: planned.onFault,
    profile: loop.profile,
    device: behind?.device,
  });

  const [x, y] = [wholeDevice(planned, "X"), wholeDevice(planned, "Y")];
  const inputs = x && context.span(x);
  if (inputs) context.follow(inputs, () => unit.setInputs(inputs.read()));
  const outputs = y && context.span(y);
  const inflow = y && context.inflow(y, planned.outputs);
  const lamps = context.span(placeIn(planned, "LED0..LED1"));

  const { repeater } = unit;
  // Nothing else writes these points, and most frames change neither.
  let [shownLamps, shownOutputs] = [0, 0];
  repeater.onUpdate = (nowUs) => {
    const { flaw } = repeater;
    const lit = (repeater.runLamp ? 0b01 : 0) | (flaw?.quality === "bad" ? 0 : 0b10);
    if (lit !== shownLamps) lamps.write(lit);
    if (repeater.outputs !== shownOutputs) outputs?.write(repeater.outputs);
    shownLamps = lit;
    shownOutputs = repeater.outputs;
    if (flaw) inflow?.lost(flaw);
    else inflow?.arrived(repeater.silenceUs);
    if (!behind) return;
    behind.pump?.();
    for (const entry of feeds) {
      if (entry.written) entry.feed.filled(sampled.get(entry.transfer) ?? nowUs, nowUs);
      entry.written = false;
      entry.feed.update(flaw, nowUs);
    }
  };
  return unit;
}
