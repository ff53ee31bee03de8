import { expect, test } from "vitest";
import { rig } from "./rig.js";

const DRIVEN = ["1101 good", "1102 good", "1103 good"];
const OFF = ["0 bad", "0 bad", "0 bad"];
const [RESTART, STOP, AUTO, PAUSE] = [1, 2, 16, 32];

const running = (options?) => {
  const network = rig([1, 2, 3], options);
  network.load();
  network.run(200);
  return network;
};

test.each([
  { kind: "dead", station: "s2" },
  { kind: "cut", after: "s2" },
  { kind: "short", after: "m" },
])("after $kind, auto recovery resumes by itself and pause recovery waits for the CPU", (fault) => {
  for (const recovery of ["auto", "pause"]) {
    const { master, inject, run, outputs, states } = running({ recovery });
    const repair = inject(fault);
    run(600);
    expect(states()).toContain("faulty");
    if (recovery === "pause") expect(outputs()).toEqual(OFF);
    repair();
    run(2000);
    expect(outputs()).toEqual(recovery === "auto" ? DRIVEN : OFF);
    if (recovery === "auto") continue;
    expect([states(), master.statusRegister]).toEqual([["halted", "halted", "halted"], 0xe00]);
    expect(master.inputs(1)).toMatchObject({ quality: "bad", reason: expect.stringContaining("paused") });
    master.command(RESTART);
    run(100);
    expect([outputs(), master.statusRegister, master.errorRegister]).toEqual([DRIVEN, 0xd07, 0]);
  }
});

test("the error register keeps the fault that caused the pause", () => {
  const { master, inject, run, bus } = running({ recovery: "pause" });
  inject({ kind: "dead", station: "s2" });
  run(300);
  inject({ kind: "dead", station: "s1" });
  run(300);
  expect(master.errorRegister).toBe(0x2403);
  bus.heal();
  run(300);
  expect(master.errorRegister).toBe(0x2400);
});

test("a restart works straight after the repair, but one given before it is not kept", () => {
  const { master, inject, run, outputs, codes, slaves } = running({ recovery: "pause" });
  const repair = inject({ kind: "dead", station: "s2" });
  run(300);
  master.restart();
  for (let count = 0; count < 300; count++, run(1)) expect(slaves[3].outputs.value).toBe(0);
  expect(codes()).toContain("restart-failed");
  repair();
  run(1000);
  expect(outputs()).toEqual(OFF);

  const repairAgain = inject({ kind: "dead", station: "s2" });
  run(300);
  repairAgain();
  master.restart();
  run(150);
  expect(outputs()).toEqual(DRIVEN);
});

test("a slave whose power dips between two frames pauses the network too", () => {
  const { master, inject, run, outputs, toCycleEnd } = running({ recovery: "pause" });
  toCycleEnd();
  inject({ kind: "dead", station: "s2" })();
  run(1000);
  expect([outputs(), master.status(2).cause]).toEqual([OFF, "restarted"]);
});

test("a fault that the retries mend does not pause it", () => {
  const { inject, run, outputs, codes } = running({ recovery: "pause" });
  inject({ kind: "flip", after: "s2", positions: [15], times: 1 });
  run(200);
  expect([outputs(), codes().length > 0, codes().includes("paused")]).toEqual([DRIVEN, true, false]);
});

test.each([{ recovery: "pause" }, { partial: false }])(
  "with %j it starts once every slave is on",
  (options) => {
    const { inject, run, outputs, load } = rig([1, 2, 3], options);
    load();
    const powerOn = inject({ kind: "dead", station: "s3" });
    run(1000);
    expect(outputs()).toEqual(OFF);
    powerOn();
    run(200);
    expect(outputs()).toEqual(DRIVEN);
  },
);

test("auto recovery that is not partial stops all slaves for one, and resumes by itself", () => {
  const { inject, run, outputs } = running({ partial: false });
  const repair = inject({ kind: "dead", station: "s1" });
  run(200);
  expect(outputs()).toEqual(OFF);
  repair();
  run(200);
  expect(outputs()).toEqual(DRIVEN);
});

test("the CPU stops the network, and changes the recovery mode", () => {
  const { master, inject, run, outputs } = running();
  master.command(STOP);
  expect(master.inputs(1).quality).toBe("bad");
  master.command(AUTO);
  run(500);
  expect(outputs()).toEqual(OFF);
  master.command(RESTART);
  run(100);
  expect(outputs()).toEqual(DRIVEN);

  const repair = inject({ kind: "dead", station: "s1" });
  run(200);
  master.command(PAUSE);
  repair();
  run(500);
  expect(outputs()).toEqual(OFF);
  master.command(AUTO);
  run(100);
  expect(outputs()).toEqual(DRIVEN);
});
