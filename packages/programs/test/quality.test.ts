import fc from "fast-check";
import { expect, test } from "vitest";
import { translateNet } from "../src/internal.js";
import { BAD, bench, checked, list, STALE } from "./bench.js";
import { conditions, INPUTS, nets, OUTPUTS } from "./random.js";

test("a coil keeps its value and takes the flaw, unless a good contact decides it; a bad output goes off", () => {
  const plc = bench(list("LD NOT X0 | AND X1 | OUT M0 | OUT Y0 | LD good(X0) | OUT M1"))
    .set({ X1: 1 })
    .scan();
  const at = () => plc.scan().at("M0", "Y0", "M1");
  plc.set({ X0: 1 }, STALE);
  expect(at()).toBe("1 stale, 1 stale, 0");
  plc.set({ X0: 0 }, BAD);
  expect([at(), plc.memory.read("Y0").reason]).toEqual(["1 bad, 0 bad, 0", "the cable is cut (via plc/Y0)"]);
  plc.set({ X1: 0 });
  expect(at()).toBe("0, 0, 0");
});

test("after a bad stop button a self-holding output stays off, and a self-holding relay is kept", () => {
  const plc = bench(list("LD X0 | OR Y0 | AND NOT X1 | OUT Y0 | LD X0 | OR M0 | AND NOT X1 | OUT M0"));
  plc.set({ X0: 1 }).scan().set({ X0: 0 }).set({ X1: 0 }, BAD).scan(5);
  expect(plc.at("Y0", "M0")).toBe("0 bad, 1 bad");
  expect(plc.set({ X1: 0 }).scan().at("Y0", "M0")).toBe("0, 1");
});

test("a flaw is not lost by passing through one register several times, or to an earlier rung", () => {
  const plc = bench(
    list("LD M0 | OUT Y0 | LD 25313 | MOV D5 D0 | MOV D0*2 D0 | MOV D0+1 D0 | LD X0 | OUT M0"),
  );
  expect(plc.set({ D5: 4, X0: 1 }).scan(2).set({ D5: 0, X0: 0 }, BAD).scan(20).at("D0", "Y0")).toBe(
    "9 bad, 0 bad",
  );
  expect(plc.set({ D5: 1, X0: 0 }).scan().at("D0", "Y0")).toBe("3, 0 bad");
  expect(plc.scan().at("Y0")).toBe("0");
});

test("a loop with two faults is not good in any scan until both have gone", () => {
  const plc = bench(
    list("LD M2 | OR X0 | OUT M0 | LD M1 | OUT M2 | LD M3 | OUT M1 | LD M0 | OR X1 | OUT M3"),
  );
  plc.set({ X0: 0, X1: 0 }, BAD).scan(10).set({ X0: 0 });
  for (let scan = 0; scan < 30; scan++)
    expect(plc.scan().at("M0", "M1", "M2", "M3")).toBe("0 bad, 0 bad, 0 bad, 0 bad");
  expect(plc.set({ X1: 0 }).scan(12).at("M0", "M1", "M2", "M3")).toBe("0, 0, 0, 0");
});

test("a register whose load has failed is not good again by counting on, but by the next load", () => {
  const plc = bench(list("LD X1 | MOV (D0 + D6) D0 | LD X0 | MOV D5 D0"));
  plc.set({ D0: 7, D6: -1, X0: 1 }).set({ D5: 99 }, BAD).scan().set({ X0: 0, X1: 1 });
  expect(plc.scan(9).at("D0")).toBe("7 bad");
  expect(plc.set({ D6: 0 }, BAD).scan(3).set({ D6: -1, D5: 50 }).scan(9).at("D0")).toBe("7 bad");
  expect(plc.set({ X0: 1 }).scan().set({ X0: 0 }).scan(2).at("D0")).toBe("48");
});

test("the words of a failed FROM are not made good by scaling them in place", async () => {
  const from = () => Promise.reject(new Error("no response"));
  const plc = bench(list("LD X0 | FROM scale 0 D10 | LD 25313 | MOV (D10 % 100) D10"), { from });
  plc.set({ X0: 1, D10: 42 }).scan();
  await null;
  expect(plc.scan(9).at("D10")).toBe("42 bad");
});

test("two rungs that add to one register are good again only when both their inputs are", () => {
  const plc = bench(list("LD 25313 | MOV (D0 + D1) D0 | MOV (D0 + D2) D0"));
  plc.set({ D1: 1, D2: 1 }, BAD).scan(3).set({ D2: 1 });
  for (let scan = 0; scan < 9; scan++) expect(plc.scan().at("D0")).toBe("0 bad");
  expect(plc.set({ D1: 1 }).scan(2).at("D0")).toBe("4");
});

test("a write that goes first shows the flaw again if its input does not follow, and the loop still recovers", () => {
  for (let scans = 0; scans < 4; scans++) {
    const plc = bench(list("LD 25313 | MOV (D1 * 0 + D2) D0 | LD X0 | MOV D0 D1"));
    plc.set({ X0: 1 }).set({ D2: 0 }, BAD).scan(5).set({ D2: 5 }).scan(scans).set({ X0: 0 });
    expect(["0 bad, 0 bad", "5, 0", "5, 5"]).toContain(plc.scan(110).at("D0", "D1"));
    for (let pulse = 0; pulse < 4; pulse++) plc.set({ X0: 1 }).scan().set({ X0: 0 }).scan(110);
    expect(plc.at("D0", "D1")).not.toContain("bad");
  }
});

test("in random loops of registers, all that a lasting fault reaches shows it, whatever other faults do", () => {
  const register = fc.nat(5);
  const moves = fc.array(fc.tuple(register, register, fc.nat(9)), { minLength: 4, maxLength: 12 });
  const phases = fc.array(fc.tuple(fc.nat(7), fc.integer({ min: 1, max: 12 })), { minLength: 12 });
  const property = fc.property(moves, phases, (moves, phases) => {
    const plc = bench(
      list(`LD 25313 | ${moves.map(([to, a, b]) => `MOV (D${a} * D${b}) D${to}`).join(" | ")}`),
    );
    // What D6 reaches, with no flaw ever let go.
    const reached = new Set([6]);
    plc.set({ D6: 0 }, STALE);
    for (const [lost, times] of phases) {
      for (const bit of [0, 1, 2]) plc.set({ [`D${7 + bit}`]: 0 }, (lost >> bit) & 1 ? BAD : undefined);
      for (let scan = 0; scan < times; scan++) {
        plc.scan();
        for (const [to, a, b] of moves) reached[reached.has(a) || reached.has(b) ? "add" : "delete"](to);
        for (const at of reached) if (plc.at(`D${at}`) === "0") expect.fail(`D${at} is good`);
      }
    }
    expect(
      plc.set({ D6: 0, D7: 0, D8: 0, D9: 0 }).scan(60).at("D0", "D1", "D2", "D3", "D4", "D5"),
    ).not.toMatch(/bad|stale/);
  });
  fc.assert(property, { seed: 4, numRuns: Number(process.env.NET_RUNS ?? 60) });
});

test("a reason stays bounded down a long chain, and a loop at its end still recovers", () => {
  const chain = Array.from({ length: 600 }, (_, n) => `LD M${n} | OUT M${n + 1}`).join(" | ");
  const plc = bench(list(`${chain} | OR M701 | OUT M700 | LD M700 | OUT M701`));
  expect(plc.set({ M0: 0 }, BAD).scan(9).at("M701")).toBe("0 bad");
  expect(plc.memory.read("M701").reason.split(", ")).toHaveLength(200);
  expect(plc.set({ M0: 0 }).scan(4).at("M701")).toBe("0");
});

test("an assignment is judged on what those before it will have written", () => {
  const row = (work) =>
    bench(
      `globals: { n: 0 }\nmachines: { m: { states: { a: { rows: [{ when: X0, do: ${work}, to: b }] }, b: } } }`,
    );
  const mean = row("[n = n + 1, D0 = 12 / n]").set({ X0: 1 }).scan();
  expect([mean.active(), mean.at("D0")]).toEqual(["b", "12"]);
  expect(row("[n = 5, D0 = n]").set({ X0: 1 }, BAD).scan().at("D0")).toBe("0 bad");
});

test("timers, counters and pulses do not run on a rung that is not good", () => {
  const plc = bench(
    list("LD X0 | TIM 0 #1 | DIFU M2 | LD X0 | LD X1 | CNT 1 #1 | LD TIM 0 | OUT M0 | LD CNT 1 | OUT M1"),
  );
  expect(plc.set({ X0: 1 }, BAD).scan(50).at("M0", "M1", "M2")).toBe("0 bad, 0 bad, 0 bad");
  expect(plc.set({ X0: 0 }).scan().at("M0", "M1", "M2")).toBe("0, 0, 0");
});

test.each([
  "net: { boxes: { go: { marked: true, drives: Y0 }, there: }, transitions: { t: { from: go, to: there, inhibit: X0 } } }",
  "sfc: { m: { steps: { go: { drives: Y0 }, there: }, transitions: [{ from: go, when: not X0, to: there }] } }",
  "machines: { m: { states: { go: { drives: Y0, rows: [{ when: not X0, to: there }] }, there: } } }",
])("with its limit switch lost, a movement stops and does not step: %s", (program) => {
  const plc = bench(program).set({ X0: 1 }).scan(2);
  const state = () => `${plc.scan(3).active()} ${plc.at("Y0")}`;
  plc.set({ X0: 0 }, STALE);
  expect(state()).toBe("go! 1 stale");
  plc.set({ X0: 0 }, BAD);
  expect([state(), plc.run.steps[0].held]).toEqual(["go! 0 bad", "the cable is cut"]);
  plc.set({ X0: 1 });
  expect(state()).toBe("go 1");
  plc.set({ X0: 0 });
  expect(state()).toBe("there 0");
});

test("a row waits until all that its work reads is good, and what it would change is in doubt", () => {
  const plc = bench(
    "machines: { m: { states: { a: { rows: [{ when: X0, do: [D0 = D0 + D1, M0 = false], to: b }] }, b: } } }",
  );
  plc.set({ X0: 1, D0: 10 }).set({ D1: 99 }, BAD).scan(5);
  expect([plc.active(), plc.at("D0", "M0")]).toEqual(["a!", "10 bad, 0"]);
  expect([plc.set({ D1: 2 }).scan(2).active(), plc.at("D0")]).toEqual(["b", "12"]);
});

const RELAYS = ["M0", "M1", "M2", "M3", "M4"];
const condition = conditions([...INPUTS, ...INPUTS, ...RELAYS, "Y0", "D1 % 2 == 0"]);
const coil = fc.constantFrom(...RELAYS, ...OUTPUTS);
const lists = fc
  .array(fc.tuple(condition, fc.constantFrom("OUT", "OUT NOT", "SET", "RSET", "DIFU", "MOV"), coil), {
    minLength: 3,
    maxLength: 9,
  })
  .map((rungs) =>
    list(
      rungs
        .map(([when, op, bit]) => `LD (${when}) | ${op} ${op === "MOV" ? "((D1 + 1) % 50) D1" : bit}`)
        .join(" | "),
    ),
  );
const NAMES = ["p", "q", "r"];
const work = fc.subarray(["M0 = not M0", "M1 = true", "M1 = false", "M2 = M0", "D1 = (D1 + 1) % 50"], {
  maxLength: 2,
});
const three = (entry) => fc.record(Object.fromEntries(NAMES.map((name) => [name, entry])));
const drives = fc.subarray(OUTPUTS, { maxLength: 2 });
const row = fc.record({ when: condition, do: work, to: fc.constantFrom(...NAMES) });
const machine = fc.record({
  states: three(fc.record({ drives, rows: fc.array(row, { minLength: 1, maxLength: 3 }) })),
});
const machines = fc.record({ machines: fc.record({ one: machine, two: machine }) });
const steps = fc.shuffledSubarray(NAMES, { minLength: 1, maxLength: 2 });
const charts = fc
  .record({
    steps: three(fc.record({ drives, entry: work, do: work })),
    transitions: fc.array(fc.record({ from: steps, when: condition, to: steps }), {
      minLength: 3,
      maxLength: 7,
    }),
    stop: fc.constant({ when: "X0 and X1 and X2" }),
  })
  .map((main) => ({ sfc: { main } }));
/** For a few scans at a time: the inputs, which of them are not good, and whether those are bad. */
const faults = fc.array(
  fc.tuple(fc.nat(15), fc.oneof(fc.constant(0), fc.nat(15)), fc.boolean(), fc.integer({ min: 1, max: 5 })),
  {
    minLength: 10,
    maxLength: 20,
  },
);

test.each([
  ["nets", nets],
  ["translated nets", nets.map((net) => translateNet(checked(net)))],
  ["lists", lists],
  ["machines", machines],
  ["charts", charts],
])(
  "in random %s nothing depends on the value of an input that is not good, and all recovers",
  (_, programs) => {
    const seen = (plc) => `${plc.active()} ${plc.at(...OUTPUTS, ...RELAYS, "D1")}`;
    let flawed = 0;
    const property = fc.property(programs, faults, (program, phases) => {
      const twins = [bench(program), bench(program)];
      for (const [bits, lost, isBad, times] of phases) {
        for (const [index, name] of INPUTS.entries()) {
          for (const [twin, plc] of twins.entries()) {
            if ((lost >> index) & 1) plc.set({ [name]: twin }, isBad ? BAD : STALE);
            else plc.set({ [name]: (bits >> index) & 1 });
          }
        }
        for (let scan = 0; scan < times; scan++) {
          const [first, second] = twins.map((plc) => seen(plc.scan()));
          if (first !== second) expect(first).toBe(second);
          flawed += Number(/bad|stale/.test(first));
        }
      }
      const [plc] = twins;
      expect(seen(plc.set({ "X0:u16": phases[0][0] }).scan(60))).not.toMatch(/bad|stale/);
    });
    fc.assert(property, { seed: 3, numRuns: Number(process.env.NET_RUNS ?? 80) });
    expect(flawed).toBeGreaterThan(100);
  },
);
