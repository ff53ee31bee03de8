import type { AttachContext, Span } from "@fieldloom/core";

/**
 * Calls back each time that a relay goes from a good off to a good on. It waits for the wires to settle, so
 * that values which change together with the relay are there.
 */
export function onRise(relay: Span, context: AttachContext, callback: () => void): void {
  const timer = context.clock.timer(callback);
  let wasOff = true;
  context.follow(relay, () => {
    if (relay.flaw()) return;
    const isOn = relay.read() === 1;
    if (isOn && wasOff) timer.set(context.clock.nowUs);
    wasOff = !isOn;
  });
}

/** Calls back at the station's first END in each period. */
export function onPeriod(
  station: string,
  periodUs: number,
  context: AttachContext,
  callback: () => void,
): void {
  const timer = context.clock.timer(callback);
  let dueUs = 0;
  context.cpu(station).atEnd(() => {
    const { nowUs } = context.clock;
    if (nowUs < dueUs) return;
    dueUs = (Math.floor(nowUs / periodUs) + 1) * periodUs;
    timer.set(nowUs);
  });
}
