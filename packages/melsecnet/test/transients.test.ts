import { expect, test } from "vitest";
import { locals, range, rig } from "./rig.js";

const coded = (code) => expect.objectContaining({ code });
const MIXED = {
  mode: "composite",
  master: { W: range(0, 1) },
  slaves: [{ kind: "local" }, { kind: "old-local" }, { kind: "remote" }],
};

test("the master reads and writes any slave's devices, and a local station the master's", async () => {
  const { master, stations, memories, finish, value } = rig(MIXED);
  const words = Array.from({ length: 64 }, (_, index) => 0x7e00 + index);
  memories[3].write("X3", true);
  const [, , bits, back] = await finish(
    Promise.all([
      master.write(1, "D0..D63", words),
      master.write(2, "M3..M5", [0b101]),
      master.read(3, "X2..X13"),
      master.read(1, "D0..D63"),
      stations[1].writeMaster("D7", [-1]),
    ]),
  );
  expect([[...back], [...bits], value(2, "M2..M6"), value(0, "D7")]).toEqual([
    words,
    [0b10, 0],
    [false, true, false, true, false],
    -1,
  ]);
  expect([...(await finish(stations[2].readMaster("d7")))]).toEqual([0xffff]);
});

test("a refusal has its code, and changes nothing", async () => {
  const { master, memories, finish, run, value } = rig(MIXED);
  run(50);
  memories[1].write("D9", 1, { quality: "stale", reason: "held" });
  const requests = [
    master.read(2, "D1024"),
    master.read(1, "D0..D64"),
    master.write(1, "D0..D1", [1]),
    master.write(1, "M0", [2]),
    master.write(1, "W0", [1]),
    master.read(1, "D9"),
    master.write(3, "Y20", [1]),
    master.write(1, "D0"),
    master.read(4, "D0"),
    master.write(1, "D0", [1e6]),
  ];
  const outcomes = await finish(Promise.allSettled(requests));
  expect(outcomes.map(({ reason }) => reason.code)).toEqual([
    "bad-address",
    "bad-request",
    "bad-request",
    "bad-request",
    "read-only",
    "not-good",
    "read-only",
    "bad-request",
    "bad-request",
    "bad-request",
  ]);
  expect([value(1, "D0"), value(1, "M0")]).toEqual([0, false]);
});

test.each([
  ["noise", { kind: "loss", rate: 0.1 }, 30],
  ["a cut", { kind: "cut" }, 100],
  ["a restart of the slave", { kind: "dead", station: "s1" }, 0.1],
  ["a restart of the master", { kind: "dead", station: "s0" }, 0.1],
])(
  "whenever %s strikes, a write is applied once at most and the outcome is true",
  async (_name, fault, forMs) => {
    const outcomes = new Set();
    for (const target of [1, 0]) {
      for (let afterMs = 0; afterMs < 24; afterMs++) {
        const { master, stations, memories, run, inject, finish, value } = rig(locals(2), { seed: afterMs });
        run(40);
        let applied = 0;
        const pass = (ms) => {
          for (let step = 0; step < ms * 2; step++, run(0.5)) {
            applied += value(target, "D0");
            memories[target].write("D0", 0);
          }
        };
        const request = target ? master.write(1, "D0", [1]) : stations[1].writeMaster("D0", [1]);
        const outcome = request.then(
          () => "done",
          ({ code }) => code,
        );
        pass(afterMs);
        const repair = inject(fault);
        pass(forMs);
        repair();
        pass(150);
        outcomes.add(`${await finish(outcome)} ${applied}`);
      }
    }
    expect(outcomes).toContain("done 1");
    expect(["done 1", "outcome-unknown 0", "outcome-unknown 1", "station-offline 0", "stopped 0"]).toEqual(
      expect.arrayContaining([...outcomes]),
    );
  },
);

test("a CPU that never reaches its END makes a request time out, and only 32 wait", async () => {
  const { master, stations, finish, run } = rig(locals(1), { refresh: "manual" });
  for (const station of stations) station.refresh();
  run(30);
  stations[1].refresh();
  run(30);
  const requests = Array.from({ length: 33 }, () => master.read(1, "D0").catch(({ code }) => code));
  expect([await requests[32], await finish(requests[0])]).toEqual(["queue-full", "no-response"]);
});

test("LRDP and LWTP move words, and tell of it in M9200 to M9203, D9200 and D9201", async () => {
  const { master, memories, finish, value, at } = rig(MIXED);
  memories[0].write("D0..D1", [11, 22]);
  const written = master.lwtp(2, "D100", "D0", 2);
  expect(value(0, "M9200..M9203")).toEqual([false, false, true, false]);
  expect([await finish(written), await finish(master.lrdp(2, "D101", "W100", 1))]).toEqual([0, 0]);
  expect([at(2, "D100..D101"), at(0, "W100"), value(0, "M9200..M9203")]).toEqual([
    "11,22 good",
    "22 good",
    Array(4).fill(true),
  ]);
  await expect(master.lrdp(2, "D0", "D0", 1)).rejects.toEqual(coded("busy"));
});

test.each([
  [[1, "D0", "D0", 33], 2],
  [[1, "M0", "D0", 1], 2],
  [[2, "D1023", "D0", 2], 2],
  [[9, "D0", "D0", 1], 2],
  [[3, "W0", "D0", 1], 4],
])("LRDP %j leaves %i in D9200", async (operands, result) => {
  const { master, finish, value } = rig(MIXED);
  expect([await finish(master.lrdp(...operands)), value(0, "D9200"), value(0, "M9201")]).toEqual([
    result,
    result,
    true,
  ]);
});

test("LRDP of a station that is out leaves 3, and its target is not good", async () => {
  const { master, finish, inject, at } = rig(MIXED);
  inject({ kind: "dead", station: "s1" });
  expect([await finish(master.lrdp(1, "D0", "D5", 1)), at(0, "D5")]).toEqual([3, "0 bad"]);
});

test("a write to a slave that never joins fails, and does not land later", async () => {
  const { master, stations, finish, run, value } = rig(locals(1), { refresh: "manual" });
  master.refresh();
  await expect(finish(master.write(1, "D0", [5]))).rejects.toEqual(coded("station-offline"));
  for (let scan = 0; scan < 10; scan++, run(10)) stations[1].refresh();
  expect([stations[1].isOnline, value(1, "D0")]).toEqual([true, 0]);
});
