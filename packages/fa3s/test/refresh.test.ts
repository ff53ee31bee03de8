import { expect, test } from "vitest";
import { probe } from "../../../test/support/endpoint.js";
import { ALL, brief, rig, sealed, symbolsOf } from "./rig.js";

const running = (stations, options?) => {
  const network = rig(stations, options);
  network.load();
  network.run(200);
  network.toCycleEnd();
  return network;
};

test.each([
  [ALL, 32, 38_500],
  [[1], 16, 10_600],
])(
  "slaves %j in %i-point mode refresh in the published %i us, give or take a twentieth",
  (stations, points, publishedUs) => {
    const { events } = running(stations, { points });
    // From the line, not from what the master reports.
    const starts = events
      .filter(({ kind, station }) => kind === "sent" && station === "m")
      .map(({ timeUs }) => timeUs);
    expect(Math.abs((starts.at(-1) - starts.at(-3)) / publishedUs - 1)).toBeLessThan(0.05);
    expect(events.findLast(({ kind }) => kind === "cycle").durationUs).toBeCloseTo(
      starts.at(-1) - starts.at(-3),
    );
  },
);

test("every set of station numbers runs without a collision, each slave with its own data", () => {
  for (let set = 1; set < 256; set++) {
    const stations = ALL.filter((station) => set & (1 << (station - 1)));
    const { codes, inputs, outputs } = running(stations, { points: set % 2 ? 16 : 32 });
    expect([codes(), inputs(), outputs()]).toEqual([
      [],
      stations.map((station) => `220${station} good`),
      stations.map((station) => `110${station} good`),
    ]);
  }
});

test("the refresh number wraps without a missed refresh", () => {
  const { codes, run, cycles } = rig([1], { points: 16 });
  run(66_000 * 10.6);
  expect([codes(), cycles().length > 65_536]).toEqual([[], true]);
});

test("a dead slave in the middle is named, and the others carry on at their rate", () => {
  const { master, inject, step, run, bus, states, errors, codes, cycles, slaves, inputs } = running(ALL);
  const repair = inject({ kind: "dead", station: "s4" });
  const seen = new Set();
  for (const endUs = bus.clock.nowUs + 300_000; bus.clock.nowUs < endUs; step()) {
    for (const station of [1, 2, 3])
      seen.add(master.inputs(station).quality).add(slaves[station].outputs.quality);
  }
  expect(seen).toEqual(new Set(["good", "stale"]));
  expect(states()).toEqual(ALL.map((station) => (station === 4 ? "faulty" : "online")));
  expect(errors().map(({ message }) => message.slice(0, 7))).toEqual(["slave 4", "slave 4", "slave 4"]);
  expect(codes()).toEqual(["timer", "timer", "slave-faulty"]);
  expect([master.statusRegister, master.errorRegister]).toEqual([0x5f7, 0x4408]);

  const before = cycles().length;
  run(3850);
  expect(cycles().length - before).toBeGreaterThanOrEqual(100);
  repair();
  run(300);
  expect([inputs()[3], master.statusRegister, master.errorRegister]).toEqual(["2204 good", 0x5ff, 0x4400]);
  master.command(4);
  expect([master.errorRegister, codes().length]).toEqual([0, 3]);
});

test.each([1, 4, 7])("a cut after slave %i drops those beyond it, and never the ones before it", (last) => {
  const { inject, run, states, outputs, errors } = running(ALL);
  const repair = inject({ kind: "cut", after: `s${last}` });
  run(600);
  expect(states()).toEqual(ALL.map((station) => (station > last ? "faulty" : "online")));
  expect(outputs()).toEqual(ALL.map((station) => (station > last ? "0 bad" : `110${station} good`)));
  expect(errors().filter(({ message }) => /slave (\d)/.exec(message)[1] <= last)).toEqual([]);
  repair();
  run(600);
  expect(outputs()).toEqual(ALL.map((station) => `110${station} good`));
});

test("outputs hold where they are set to, but are bad", () => {
  const { inject, run, outputs, slaves } = running([1], { onFault: "hold" });
  inject({ kind: "cut", after: "m" });
  run(50);
  expect(outputs()).toEqual(["1101 stale"]);
  run(350);
  expect([outputs(), slaves[1].runLamp]).toEqual([["1101 bad"], false]);
});

test.each([
  ["sum", 12],
  ["framing", 9],
])(
  "one wrong symbol in a selecting frame is a %s error, moves no output, and is made good",
  (code, position) => {
    const { master, inject, run, codes, outputs, inputs } = running([1]);
    master.setOutputs(1, 7);
    inject({ kind: "flip", after: "m", positions: [position] });
    run(13);
    expect([codes("s1")[0], codes("m"), outputs()[0].slice(0, 4), inputs()]).toEqual([
      code,
      ["refused"],
      "1101",
      ["2201 stale"],
    ]);
    run(30);
    expect([outputs(), inputs()]).toEqual([["7 good"], ["2201 good"]]);
  },
);

test.each([
  ["sum", 45],
  ["framing", 99],
])("a damaged reply is a %s error at the master", (cause, position) => {
  const { master, inject, run, inputs } = running([1]);
  run(10);
  inject({ kind: "flip", after: "m", positions: [position] });
  run(4.5);
  expect([master.status(1), inputs()]).toEqual([{ state: "retrying", cause }, ["2201 stale"]]);
});

test("a stuck transmitter collides, overruns the receivers and drops every output", () => {
  const { inject, run, codes, outputs } = running([1, 2, 3]);
  const repair = inject({ kind: "stuck", station: "s2" });
  run(600);
  expect([codes("m"), codes("s1")]).toEqual([
    expect.arrayContaining(["collision"]),
    expect.arrayContaining(["overrun"]),
  ]);
  expect(outputs()).toEqual(["0 bad", "0 bad", "0 bad"]);
  repair();
  run(300);
  expect(outputs()).toEqual(["1101 good", "1102 good", "1103 good"]);
});

test("two slaves of one number collide, and neither is driven", () => {
  const { master, slaves, run, codes, load } = rig([1], { actual: [{ station: 1, name: "twin" }, 1] });
  load();
  run(500);
  expect(codes("twin")).toContain("collision");
  expect([master.inputs(1).reason, brief(slaves[1].outputs)]).toEqual([
    expect.stringContaining("two slaves of one number"),
    "0 bad",
  ]);
});

test("a slave in the other point mode is named and never driven", () => {
  const { master, load, run, outputs } = rig([1, 2], { actual: [1, { station: 2, points: 16 }] });
  load();
  run(300);
  expect([master.status(2), outputs()]).toEqual([
    { state: "faulty", cause: "wrong-mode" },
    ["1101 good", "0 bad"],
  ]);
});

test.each([3, 7, 13, 26, 100, 1000])(
  "with a delay of %i ms, no late reply is taken and no late output",
  (ms) => {
    const { master, slaves, inject, run, inputs, outputs } = running([1]);
    const repair = inject({ kind: "delay", after: "m", delayUs: ms * 1000 });
    run(50);
    master.setOutputs(1, 1);
    slaves[1].setInputs(2);
    const seen = new Set();
    for (let count = 0; count < 2500; count++, run(1)) seen.add(inputs()[0]).add(outputs()[0]);
    expect([...seen].filter((sample) => !/^(2201|1101|0) (stale|bad)$/.test(sample))).toEqual([]);
    repair();
    run(ms + 300);
    expect([inputs(), outputs()]).toEqual([["2 good"], ["1 good"]]);
  },
);

test("replies that are always late are reported as late", () => {
  const { master, inject, run } = running([1]);
  inject({ kind: "delay", after: "m", delayUs: 2000 });
  run(1000);
  expect(master.status(1)).toEqual({ state: "faulty", cause: "late" });
});

test("a slave takes no selecting frame but the one that follows its reply", () => {
  const stranger = probe();
  const { master, run, outputs, events } = running([1], { extra: [{ station: "x", endpoint: stranger }] });
  const number = events.filter(({ kind, station }) => kind === "sent" && station === "s1").length;
  stranger.send(...symbolsOf(sealed(0x02, number - 1, 0, 32, 1, 0, 0xff, 0xff, 0xff, 0xff)));
  run(3.5);
  expect([outputs(), master.inputs(1).quality]).toEqual([["1101 stale"], "good"]);
});

test("refresh() settles after the outputs have gone out and the inputs are back", async () => {
  const { master, slaves, run, step, outputs, inputs, bus } = running([1]);
  run(6);
  master.setOutputs(1, 5);
  slaves[1].setInputs(6);
  let isDone = false;
  master.refresh().then(() => {
    isDone = true;
  });
  for (; !isDone; await undefined) step();
  expect([outputs(), inputs()]).toEqual([["5 good"], ["6 good"]]);
  const pending = master.refresh();
  bus.stop();
  await pending;
  expect([outputs(), inputs()]).toEqual([["0 bad"], ["6 bad"]]);
});
