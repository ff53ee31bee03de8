import fc from "fast-check";
import { expect, test } from "vitest";
import { type NetReport, searchNet, translateNet } from "../src/internal.js";
import { bench, check, checked } from "./bench.js";
import { inputsOf, nets, OUTPUTS, scans } from "./random.js";

const MARKS = ["M0", "M1", "M2", "M3", "M4"];
const FORK = (arbiter, gate = "X1") => `net:
  arbiter: ${arbiter}
  boxes: { b4: { marked: true }, b5:, b9: }
  transitions:
    t6: { from: b4, to: b5, permit: X0 }
    t7: { from: b4, to: b9, permit: ${gate} }`;

test("a mark moves one box in a scan, into an empty box, while permitted and not inhibited", () => {
  const plc = bench(`net:
  boxes: { a: { marked: true }, b: { marked: true }, c: { drives: Y0 } }
  transitions:
    second: { from: b, to: c, permit: X0, inhibit: X1 }
    first: { from: a, to: b }`);
  expect(plc.scan().set({ X0: 1, X1: 1 }).scan().active()).toBe("a b");
  expect([plc.set({ X1: 0 }).scan().active(), plc.run.fired, plc.at("Y0")]).toEqual(["a c", ["second"], "1"]);
  expect(plc.scan(5).active()).toBe("b c");
});

test("without the arbiter a conflict marks both ways, and with it the first", () => {
  expect([false, true].map((arbiter) => bench(FORK(arbiter)).set({ X0: 1, X1: 1 }).scan().active())).toEqual([
    "b5 b9",
    "b5",
  ]);
});

test("a timer holds its mark, except from an early transition", () => {
  const plc = bench(`net:
  boxes: { b: { time: 2s }, after: }
  transitions:
    t0: { to: b, permit: X1 }
    t1: { from: b, to: after }
    ts: { from: b, permit: X2, early: true }`);
  expect(plc.set({ X1: 1 }).scan(150).set({ X2: 1 }).scan().active()).toBe("");
  expect(plc.set({ X2: 0 }).scan(201).set({ X1: 0 }).active()).toBe("b");
  expect(plc.scan().active()).toBe("after");
});

test("a counter counts each rise once, takes none while full, and can be reset", () => {
  const plc = bench(`net:
  boxes: { b: { count: 3 } }
  transitions:
    t1: { to: b, permit: X1 }
    t2: { from: b, permit: X2 }
    tr: { resets: b, permit: X5 }`);
  const press = (address) =>
    plc
      .set({ [address]: 1 })
      .scan(4)
      .set({ [address]: 0 })
      .scan()
      .active() || "-";
  expect(["X1", "X1", "X5", "X1", "X1", "X1", "X1", "X2", "X1", "X1", "X1"].map(press).join("")).toBe(
    "-----bb---b",
  );
});

test("an emergency stop empties its boxes, and no mark slips in or out meanwhile", () => {
  const plc = bench(`net:
  boxes: { before: { marked: true }, a:, b: { marked: true, drives: Y0 }, after: }
  transitions:
    enter: { from: before, to: a, permit: X0 }
    leave: { from: b, to: after, permit: X0 }
    halt: { stops: [a, b], permit: X1 }`);
  expect(plc.scan().at("Y0")).toBe("1");
  expect([plc.set({ X0: 1, X1: 1 }).scan(3).active(), plc.at("Y0")]).toEqual(["before", "0"]);
});

test("for random nets and inputs, the translation gives the same outputs in every scan", () => {
  let changes = 0;
  const property = fc.property(nets, scans, (program, inputs) => {
    const [net, list] = [bench(program), bench(translateNet(checked(program)))];
    let last = "";
    for (const [bits, times] of inputs) {
      for (let scan = 0; scan < times; scan++) {
        const [expected, actual] = [net, list].map((plc) =>
          plc
            .set(inputsOf(bits))
            .scan()
            .at(...OUTPUTS, ...MARKS),
        );
        if (actual !== expected) expect(actual).toBe(expected);
        changes += Number(expected !== last);
        last = expected;
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.NET_RUNS ?? 200) });
  expect(changes).toBeGreaterThan(2000);
});

test("a translated timer module is the source's equations, with its relay numbers", () => {
  const text = translateNet(
    checked(
      "net: { boxes: { b: { time: 2s } }, transitions: { t0: { to: b, permit: X1 }, t1: { from: b } } }",
    ),
  );
  expect(text.match(/(?<=^ {2}\d{5} +)\S[^;\n]*/gm).map((line) => line.trim().replace(/ +/g, " "))).toEqual([
    ...["LD 00000", "AND NOT 00300", "OUT 00200"],
    ...["LD 00300", "AND TIM 000", "OUT 00201"],
    ...["LD 00200", "OR 00300", "AND NOT 00201", "OUT 00300"],
    ...["LD 00300", "TIM 000 #0020", "END"],
  ]);
});

test("a conflict needs gates that can be open together", () => {
  const conflicts = (gate) => searchNet(checked(FORK(false, gate))).conflicts;
  expect(conflicts("X1")).toEqual([
    {
      transitions: ["t6", "t7"],
      box: "b4",
      settled: false,
      way: [{ given: ["X0", "X1"], fired: ["t6", "t7"], marks: ["b5", "b9"] }],
    },
  ]);
  expect(conflicts("not X0")).toEqual([]);
  expect(searchNet(checked(FORK(false, "D0 <= 5").replace("X0", "D0 > 5"))).conflicts).toEqual([]);
});

test("the search finds what only two firings in one scan can reach", () => {
  const { deadlocks } = searchNet(
    checked(`net:
  boxes: { a:, b: }
  transitions:
    take_a: { to: a, permit: X0, inhibit: b }
    take_b: { to: b, permit: X1, inhibit: a }
    free_a: { from: a, inhibit: b }
    free_b: { from: b, inhibit: a }`),
  );
  expect(deadlocks).toEqual([
    { marks: ["a", "b"], way: [{ given: ["X0", "X1"], fired: ["take_a", "take_b"], marks: ["a", "b"] }] },
  ]);
});

test("the search says when it has met its bound, and takes emergency stops only if asked", () => {
  const ring = checked(`net:
  boxes: { a: { marked: true }, b:, c:, spare: }
  transitions: { ab: { from: a, to: b }, bc: { from: b, to: c }, ca: { from: c, to: a }, odd: { from: spare }, halt: { stops: all, permit: X0 } }`);
  expect(searchNet(ring)).toMatchObject({
    markings: 3,
    complete: true,
    deadlockCount: 0,
    neverFire: ["odd"],
  });
  expect(searchNet(ring, { bound: 2 })).toMatchObject({
    markings: 2,
    complete: false,
    deadlockCount: 0,
    neverFire: [],
  });
  expect(searchNet(ring, { emergencies: true }).deadlocks).toEqual([
    { marks: [], way: [{ given: ["X0"], fired: ["halt"], marks: [] }] },
  ]);
});

test.each([
  [
    "a mark that waits for ever",
    "a: { marked: true }, b: { marked: true }",
    "ab: { from: a, to: b }, ba: { from: b, to: a }",
    [["ab", "ba"]],
  ],
  [
    "a cycle that can lose its mark",
    "a: { marked: true }, b:",
    "ab: { from: a, to: b }, ba: { from: b, to: a, permit: X0 }, drop: { from: b, inhibit: X0 }",
    [["ab", "ba"]],
  ],
  [
    "a cycle that is set up once",
    "a: { marked: true }, b:, c:, ready:",
    "home: { from: a, to: [b, ready], permit: X0 }, bc: { from: b, to: c, permit: ready }, cb: { from: c, to: b }",
    [],
  ],
])("beside a lamp that blinks on, the search judges %s", (_, boxes, transitions, stuck) => {
  const program = checked(`net:
  boxes: { lit: { time: 1s }, ${boxes} }
  transitions: { light: { to: lit }, darken: { from: lit }, ${transitions} }`);
  expect(searchNet(program).deadlocks.map(({ stuck }) => stuck)).toEqual(stuck);
  // Markings beyond the bound might be a way out.
  expect(searchNet(program, { bound: 1 })).toMatchObject({ complete: false, deadlockCount: 0 });
});

test("in a random net that has reached a deadlock of the search, what is stuck never moves again", () => {
  const reached = { whole: 0, part: 0 };
  const property = fc.property(nets, scans, ({ net }, inputs) => {
    const { halt, ...transitions } = net.transitions;
    fc.pre(Object.values(net.boxes).every(({ count = 1 }) => count === 1));
    const program = { net: { ...net, transitions } };
    const { deadlocks } = searchNet(checked(program));
    const plc = bench(program);
    let dead: NetReport["deadlocks"][number] | undefined;
    for (const [bits] of inputs) {
      dead ??= deadlocks.find(({ marks }) => marks.join(" ") === plc.active());
      plc.set(inputsOf(bits)).scan();
      if (!dead) continue;
      reached[dead.stuck ? "part" : "whole"]++;
      if (dead.stuck) expect(plc.run.fired.filter((name) => dead.stuck.includes(name))).toEqual([]);
      else expect(plc.active()).toBe(dead.marks.join(" "));
    }
  });
  fc.assert(property, { seed: 2, numRuns: 60 });
  expect(Math.min(reached.whole, reached.part)).toBeGreaterThan(50);
});

test.each([
  ["a:", "t: { from: z }", /t.from.0: no box is named "z"/],
  ["a:", "t: { from: a, to: a }", /names a twice/],
  ["a:", "t: { permit: X0 }", /has no box/],
  ["a:", "t: { resets: a }", /no counter/],
  ["a:", "t: { stops: all }", /emergency stop takes/],
  ["a: { time: 15ms }", "t: { to: a }", /steps of 10ms/],
  ["a: { drives: D0 }", "t: { to: a }", /only a bit/],
  ["a: { drives: Y0 }", "t: { to: a, inhibit: Y0 }", /name the box/],
  ["a:, a-b:", "t: { to: a }", /not a name/],
])("boxes %s with %s is a problem", (boxes, transitions, pattern) => {
  expect(check(`net: { boxes: { ${boxes} }, transitions: { ${transitions} } }`).problems).toEqual([
    expect.stringMatching(pattern),
  ]);
});
