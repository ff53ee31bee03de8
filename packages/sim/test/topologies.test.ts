import { expect, test } from "vitest";
import { probe } from "../../../test/support/endpoint.js";
import { SimulatedBus } from "../src/index.js";

/** Stations a, b, c and d at one symbol a microsecond. */
function network(topology) {
  const errors = [];
  const bus = new SimulatedBus({
    tracer: { wantsBytes: false, next: ({ station, code }) => errors.push(`${station} ${code}`) },
  });
  const ends = { a: probe(), b: probe(), c: probe(), d: probe() };
  const members = Object.entries(ends).map(([station, endpoint]) => ({ station, endpoint }));
  bus.addNetwork({ name: "n", topology, symbolRate: 1e6, members });
  const heard = () => {
    bus.clock.advanceTo(bus.clock.nowUs + 1000);
    return Object.values(ends).map((end) => end.bytes().join());
  };
  return { bus, ...ends, heard, errors };
}

test.each([
  [undefined, ["", "", "", ""]],
  ["forward", ["2", "", "", ""]],
  ["reverse", ["", "1", "", ""]],
])("on a double loop, a cut of direction %s lets %j through", (direction, expected) => {
  const { bus, a, b, heard } = network("double-loop");
  bus.inject({ kind: "cut", network: "n", after: "a", direction });
  a.io.send(0, Uint8Array.of(1));
  b.io.send(1, Uint8Array.of(2));
  expect(heard()).toEqual(expected);
});

test("on a bus everyone else hears a sender, and one may follow another without a gap", () => {
  const { bus, a, c, heard, errors } = network("bus");
  a.send(1);
  bus.clock.advanceTo(8);
  c.send(2);
  expect([heard(), errors]).toEqual([["2", "1,2", "1", "1,2"], []]);
});

test("two senders on a bus collide where they overlap, and neither hears the other", () => {
  const { bus, a, c, heard, errors } = network("bus");
  a.send(0xff, 0x3f);
  bus.clock.advanceTo(12);
  c.send(0xfe);
  expect(heard()).toEqual(["", `${0xff},${0x2f},${0xf2}`, "", `${0xff},${0x2f},${0xf2}`]);
  expect(errors).toEqual(["a collision", "c collision"]);
});

test.each([
  [{ kind: "cut", network: "n", after: "b" }, ["", "1", "", ""]],
  [{ kind: "short", network: "n", after: "c" }, ["", "0", "0", "0"]],
  [{ kind: "flip", network: "n", after: "b", positions: [1], times: 9 }, ["", "1", "3", "3"]],
  [{ kind: "dead", station: "b" }, ["", "", "1", "1"]],
])("on a bus with %j, the others hear %j", (fault, expected) => {
  const { bus, a, heard } = network("bus");
  bus.inject(fault);
  a.send(1);
  expect(heard()).toEqual(expected);
});

test("a fault on a cable that does not exist is refused", () => {
  expect(() => network("bus").bus.inject({ kind: "cut", network: "n", after: "d" })).toThrow(/ends the line/);
  expect(() => network("loop").bus.inject({ kind: "cut", network: "n", direction: "reverse" })).toThrow(
    /no double loop/,
  );
});

// Seed 876 of the soak: a PLC's reply arrived after a later loopback test, and passed for the next read's.
test.each(["bus", "loop"])(
  "when a delay on a %s ends, nothing overtakes what is still on its way",
  (topology) => {
    const { bus, a, heard } = network(topology);
    const repair = bus.inject({ kind: "delay", network: "n", after: "a", delayUs: 500 });
    a.send(1);
    bus.clock.advanceTo(100);
    repair();
    a.send(2);
    expect(heard()[1]).toBe("1,2");
  },
);
