import { expect, test } from "vitest";
import { probe, thrownBy } from "../../../test/support/endpoint.js";
import { SimulatedBus } from "../src/index.js";

// Symbols are drawn in the order in which they are sent.
const WAVE = "___------______-";
const pack = (wave) =>
  wave
    .match(/.{8}/g)
    .map((eight) => [...eight].reduce((byte, mark, at) => byte | (Number(mark === "-") << at), 0));
const draw = (bytes) =>
  bytes.flatMap((byte) => Array.from({ length: 8 }, (_, at) => ((byte >> at) & 1 ? "-" : "_"))).join("");

function arrivals(fault, waves, seed = 1) {
  const bus = new SimulatedBus({ seed });
  const [a, b] = [probe(), probe()];
  const members = Object.entries({ a, b }).map(([station, endpoint]) => ({ station, endpoint }));
  bus.addNetwork({ name: "pair", symbolRate: 1e6, members });
  bus.inject({ network: "pair", after: "a", ...fault });
  for (const wave of waves) a.send(...pack(wave));
  bus.clock.advanceTo(1e6);
  return b.arrivals.map(({ bytes }) => draw(bytes));
}

test.each([
  [{ kind: "stretch", pulse: 0, symbols: 2 }, "_____----______-"],
  [{ kind: "stretch", pulse: 1, symbols: 1 }, "___-------_____-"],
  [{ kind: "stretch", pulse: 0, symbols: 7 }, "_______________-"],
  [{ kind: "stretch", pulse: 2, symbols: 99 }, "___------_______"],
  [{ kind: "shorten", pulse: 2, symbols: 2 }, "___------____---"],
  [{ kind: "shorten", pulse: 1, symbols: 99 }, "_______________-"],
  [{ kind: "add-pulse", pulse: 1, symbols: 2 }, "___--__--______-"],
  [{ kind: "add-pulse", pulse: 2, symbols: 99 }, "___------_----_-"],
  [{ kind: "add-pulse", pulse: 3, symbols: 1 }, WAVE],
  [{ kind: "drop-pulse", pulse: 0 }, "---------______-"],
  [{ kind: "drop-pulse", pulse: 2 }, "___-------------"],
])("%j gives %s, once", (fault, damaged) => {
  expect(arrivals(fault, [WAVE, WAVE])).toEqual([damaged, WAVE]);
});

test("a transmission without the pulse is spared, and does not use up a time", () => {
  const waves = arrivals({ kind: "drop-pulse", pulse: 2, times: 2 }, ["____----", WAVE, WAVE, WAVE]);
  expect(waves).toEqual(["____----", "___-------------", "___-------------", WAVE]);
});

test("with a rate it goes on, at random pulses, as the seed decides", () => {
  const run = (seed) => arrivals({ kind: "drop-pulse", rate: 0.25 }, Array(2000).fill(WAVE), seed);
  const hit = run(5).filter((wave) => wave !== WAVE);
  expect(hit.length / 2000).toBeCloseTo(0.25, 1);
  expect(new Set(hit).size).toBe(4);
  expect(run(5)).toEqual(run(5));
  expect(run(5)).not.toEqual(run(6));
});

test.each([
  [{ kind: "stretch" }, "symbols must be a whole number"],
  [{ kind: "shorten", symbols: 0 }, "symbols must lie between 1"],
  [{ kind: "add-pulse", symbols: 1, pulse: 1.5 }, "pulse must be a whole number"],
  [{ kind: "drop-pulse", rate: 2 }, "rate must lie between"],
  [{ kind: "drop-pulse", times: 0 }, "times must lie between"],
])("%j is refused", (fault, message) => {
  expect(thrownBy(() => arrivals(fault, []))).toMatchObject({
    code: "bad-fault",
    message: expect.stringContaining(message),
  });
});
