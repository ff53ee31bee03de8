import { cpuLayout, DeviceMemory } from "@fieldloom/core/internal";
import { expect, test } from "vitest";
import { MelsecnetMaster } from "../src/index.js";
import { locals, range, rig } from "./rig.js";

const io = (first, points, atSlave) => ({ first, points, atSlave });

const COMPOSITE = {
  mode: "composite",
  master: { B: range(0, 16), W: range(0, 4), W2: range(0x400, 4) },
  slaves: [
    {
      kind: "local",
      B: range(16, 16),
      W: range(4, 4),
      B2: range(0x400, 16),
      outputs: io(0x100, 16, 0x200),
      inputs: io(0x100, 16, 0x300),
    },
    { kind: "old-local", W: range(8, 4) },
    {
      kind: "remote",
      W: range(0x20, 2),
      receives: range(0x30, 2),
      outputs: io(0x110, 32, 0),
      inputs: io(0x110, 16, 0x20),
    },
  ],
};

test("B, W, X and Y go where the parameters say, which only the master was given", () => {
  const { memories, run, at } = rig(COMPOSITE);
  expect(at(1, "W0")).toBe("0 bad");
  const writes = [
    [0, "B1", true],
    [0, "W403", 1],
    [0, "Y10F", true],
    [0, "Y12F", true],
    [0, "W31", 2],
    [1, "B1F", true],
    [1, "B400", true],
    [1, "Y301", true],
    [2, "WB", 3],
    [3, "X2F", true],
    [3, "W21", 4],
  ];
  for (const [station, address, value] of writes) memories[station].write(address, value);
  run(100);
  expect(["B1F", "B400", "X101", "WB", "X11F", "W21"].map((address) => at(0, address))).toEqual([
    "true good",
    "true good",
    "true good",
    "3 good",
    "true good",
    "4 good",
  ]);
  expect(["B1", "W403", "X20F", "WB", "W21", "W31"].map((address) => at(1, address))).toEqual([
    "true good",
    "1 good",
    "true good",
    "3 good",
    "0 good",
    "0 good",
  ]);
  expect(["B1", "B1F", "X10F"].map((address) => at(2, address))).toEqual([
    "true good",
    "true good",
    "false good",
  ]);
  expect(["Y1F", "W31", "WB"].map((address) => at(3, address))).toEqual(["true good", "2 good", "0 good"]);
  expect([at(1, "D9243..D9245"), at(2, "D9243")]).toEqual(["1,3,0 good", "2 good"]);
});

test("a CPU sees nothing until its link refresh, and then whole blocks only", () => {
  const { memories, stations, run, value } = rig(
    {
      ...locals(2, 256),
      slaves: [{ kind: "local", W: range(256, 512), W2: range(1024, 512) }, { kind: "local" }],
    },
    { refresh: "manual" },
  );
  const seen = new Set();
  for (let scan = 1; scan < 100; scan++) {
    // A program scan that writes its block bit by bit while the link scan goes on.
    for (const address of ["W100", "W2FF", "W400", "W5FF"]) {
      const before = value(2, "W100");
      memories[1].write(address, scan);
      run(1.3);
      expect(value(2, "W100")).toBe(before);
    }
    for (const station of stations) station.refresh();
    for (const reader of [0, 2])
      expect(new Set(["W100", "W2FF", "W400", "W5FF"].map((address) => value(reader, address))).size).toBe(1);
    seen.add(value(2, "W5FF"));
  }
  expect(seen.size).toBeGreaterThan(10);
});

// The manual's formula, with line time for KB. The constants are read from its table.
test.each([
  [1, 3.5, 1.3, 2.0],
  [8, 3.5, 1.3, 2.0],
  [32, 5.0, 1.4, 2.1],
  [64, 7.0, 1.6, 2.3],
])("with %i slaves the link scan is within a tenth of the manual's formula", (count, K, KR, KL) => {
  const scanMs = (parameters) => {
    const { run, events, value, memories } = rig(parameters);
    memories.forEach(
      (memory, station) => void (memory.layout.family && memory.write(`W${(station * 32).toString(16)}`, -1)),
    );
    run(50 + count * 12);
    const ms = events.findLast(({ kind }) => kind === "cycle").durationUs / 1000;
    expect(value(0, "D9209")).toBe(Math.round(ms));
    return ms;
  };
  const KB = (bytes) => (6.55 * bytes) / 1024;
  const all = (change) => ({
    ...locals(count, 32),
    mode: "composite",
    slaves: locals(count, 32).slaves.map(change),
  });
  const ratios = [
    scanMs(locals(count, 32)) / (K + KL * count + KB(64 * (count + 1))),
    scanMs(all((slave, index) => ({ ...slave, W2: range(3000 + index, 1) }))) /
      (K + 2 * KL * count + KB(64 + 66 * count)),
    scanMs(all((_, index) => ({ kind: "remote", inputs: io(32 * index, 32, 0) }))) /
      (K + KR * count + KB(64 + 4 * count)),
  ];
  for (const ratio of ratios) expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
  expect(scanMs(locals(count, 32, { stationDelays: false }))).toBeLessThan(
    0.55 * (K + KL * count + KB(64 * (count + 1))),
  );
});

/** A running link whose master has just sent its `scan` frame. */
function atScanStart(parameters) {
  const link = rig(parameters);
  link.run(50);
  for (link.events.length = 0; link.events.length === 0; ) link.bus.clock.advanceTo(link.bus.clock.nextUs);
  return link;
}

test("a code violation, and an error that only the CRC sees, are retried and counted", () => {
  // Both turn two 0 bits of the sequence number into 1s; only one has them alternate as CMI demands.
  const seen = [
    [148, 151],
    [149, 150],
  ].map((positions) => {
    const { run, inject, value, at, codes } = atScanStart(locals(2));
    inject({ kind: "flip", after: "s0", direction: "forward", positions });
    run(50);
    expect([value(0, "D9210"), value(1, "D9245"), value(0, "D9204"), at(0, "W1")]).toEqual([
      1,
      1,
      0,
      "0 good",
    ]);
    return codes().join();
  });
  expect(seen.sort()).toEqual(["crc,time-over", "framing,time-over"]);
});

test("a damaged answer is retried without waiting for the time-over", () => {
  const { run, inject, codes } = atScanStart({
    mode: "ii",
    master: {},
    slaves: [{ kind: "local", W: range(0, 200) }],
  });
  inject({ kind: "flip", after: "s1", direction: "forward", positions: [3000], times: 3 });
  run(50);
  expect(codes()).toEqual(["framing", "bad-answer"]);
});

test("a station that is unplugged drops out, the others keep their rate, and it returns by itself", () => {
  const { run, inject, at, value, master, memories } = rig(locals(3));
  run(50);
  const healthyMs = value(0, "D9209");
  const repair = inject({ kind: "bypass", station: "s2" });
  run(200);
  memories[2].write("W2", 9);
  expect([master.status(2), at(0, "W2"), at(1, "W2"), at(2, "W1"), at(3, "W1")]).toEqual([
    { state: "faulty", cause: "no-answer" },
    "0 bad",
    "0 bad",
    "0 bad",
    "0 good",
  ]);
  expect([value(0, "D9228"), value(1, "D9252"), value(2, "D9252"), value(0, "D9204")]).toEqual([
    0b010, 0b010, 0b111, 0,
  ]);
  expect(value(0, "D9209")).toBeLessThanOrEqual(healthyMs);
  repair();
  run(50);
  expect([at(0, "W2"), at(1, "W2"), value(0, "D9228")]).toEqual(["9 good", "9 good", 0]);
});

test.each([
  ["off", "false"],
  ["hold", "true"],
])(
  "a remote station's outputs follow onFault: %s, but not during a mere switch of route",
  (onFault, after) => {
    const { memories, run, inject, at, value } = rig(COMPOSITE, { onFault });
    memories[0].write("Y110", true);
    run(100);
    inject({ kind: "cut", after: "s1" });
    for (let ms = 0; ms < 100; ms++, run(1)) expect(value(3, "Y0")).toBe(true);
    const repair = inject({ kind: "cut", after: "s3" });
    run(200);
    expect(at(3, "Y0")).toBe(`${after} bad`);
    repair();
    run(200);
    expect(at(3, "Y0")).toBe("true good");
    inject({ kind: "dead", station: "s3" });
    expect(at(3, "Y0")).toBe("false bad");
  },
);

test("STOP shows in D9212 and turns Y off, as a bad point does; B and W go on", () => {
  let isRunning = true;
  const { memories, run, at, value } = rig(COMPOSITE, { isRunning: () => isRunning });
  memories[0].write("Y110..Y111", [true, true]);
  memories[0].write("Y111", true, { quality: "bad", reason: "cut" });
  run(100);
  expect([value(0, "D9212"), value(3, "Y0..Y1")]).toEqual([0, [true, false]]);
  isRunning = false;
  memories[1].write("W4", 5);
  run(100);
  expect([value(0, "D9212") & 3, at(3, "Y0"), at(0, "W4")]).toEqual([3, "false good", "5 good"]);
});

test("a station that is not what the parameters say refuses them, and M9206 comes on", () => {
  const { run, value, master, events } = rig(locals(2), { kinds: ["local", "old-local"] });
  run(200);
  expect([[master.status(1), master.status(2)], value(0, "M9206")]).toEqual([
    [{ state: "online" }, { state: "faulty", cause: "wrong-station" }],
    true,
  ]);
  expect(events.filter(({ code }) => code === "bad-parameters").map(({ message }) => message)).toEqual([
    expect.stringContaining("listed as local, but is old-local"),
  ]);
});

const one = (slave, rest = {}) => ({
  mode: "composite",
  master: {},
  slaves: [{ kind: "local", name: "cell", ...slave }],
  ...rest,
});

test.each([
  [locals(65), "1 to 64 slaves, not 65"],
  [
    one({ W: range(0x10, 8) }, { master: { name: "line", W: range(0, 0x11) } }),
    "cell (station 1): W10..W17 overlaps W0..W10 of line (the master)",
  ],
  [one({ W: range(0, 4), W2: range(3, 4) }), "W3..W6 overlaps W0..W3 of cell"],
  [one({ B: range(8, 16) }), "B8..B17 must begin and end on a multiple of 16"],
  [
    one({ W: range(0, 511), B: range(0, 16), inputs: io(0, 16, 0) }),
    "its first half (B0..BF, W0..W1FE, Y0..YF) is 1026 bytes; the limit is 1024",
  ],
  [one({ W2: range(0, 513) }), "its second half (W0..W200) is 1026 bytes"],
  [
    one({ outputs: io(0, 16, 0) }, { master: { W: range(0, 512) } }),
    "the master: its first half (W0..W1FF, Y0..YF) is 1026 bytes",
  ],
  [one({ W: range(0xfff, 2) }), "WFFF..W1000 lies outside W0..WFFF"],
  [one({ W: range(0x3ff, 2) }, { mode: "melsecnet" }), "W3FF..W400 lies outside W0..W3FF"],
  [one({ W2: range(0, 1) }, { mode: "melsecnet" }), "mode melsecnet has no second half"],
  [one({ kind: "old-local", W2: range(0, 1) }), "only an AnA CPU has a second half"],
  [
    one({ kind: "old-local" }, { master: { W: range(0x400, 1) } }),
    "goes past 3FF, where cell (station 1) ends",
  ],
  [one({ kind: "remote" }, { mode: "ii" }), "mode ii takes no remote I/O station"],
  [
    one({ kind: "remote", inputs: io(0, 272, 0), outputs: io(0, 256, 0) }),
    "528 points of X and Y; the limit is 512",
  ],
  [one({ kind: "remote", W: range(0, 129), receives: range(200, 128) }), "is 514 bytes; the limit is 512"],
  [one({ kind: "remote", B: range(0, 16) }), "sends no B"],
])("parameters %# are refused, in words that name the place", (parameters, message) => {
  expect(
    () => new MelsecnetMaster({ parameters, memory: new DeviceMemory(cpuLayout("A3A"), () => 0) }),
  ).toThrow(message);
});

test("STOP turns outputs off, and a cut shows in the quality, without waiting for the master's link refresh", () => {
  let isRunning = true;
  const { stations, memories, run, at, inject } = rig(COMPOSITE, {
    refresh: "manual",
    isRunning: () => isRunning,
  });
  const scans = (some) => {
    for (let scan = 0; scan < 10; scan++, run(10)) for (const station of some) station.refresh();
  };
  memories[0].write("Y110", true);
  scans(stations);
  expect([at(3, "Y0"), at(0, "X110")]).toEqual(["true good", "false good"]);
  isRunning = false;
  scans([stations[3]]);
  inject({ kind: "cut" });
  run(100);
  expect([at(3, "Y0"), at(0, "X110")]).toEqual(["false bad", "false bad"]);
});
