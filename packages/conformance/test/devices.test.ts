// A device is judged by its own settings, so every case must also hold away from the defaults.
import { expect, test } from "vitest";
import { scriptOf, vectorFiles } from "../src/script/load.js";
import { failures, idsWith, judge } from "./rig.js";

const FA3S = {
  sum: "xor",
  format: "8E2",
  kindCodes: { select: 0x41, poll: 0x42, reply: 0x43 },
  turnaroundUs: 500,
};
const MINI = {
  flag: [0x00, 0x3c, 0x0f],
  bitOrder: "msb-first",
  parity: "even",
  refreshStatus: 1,
  typeCodes: { input: 5, buffer: 3 },
  controlCodes: { idle: 3, get: 0 },
  commandCodes: { from: 9 },
  resultCodes: { done: 0x55 },
};
const BX5 = {
  pulseUs: 130,
  bitOrder: "msb-first",
  sync: [1, 8, 1, 8, 8, 1],
  oddSync: [1, 8, 8, 1, 1, 8],
  endMark: 8,
  serviceUs: 900,
};
const NET = {
  broadcastAddress: 0x7e,
  control: 0x13,
  fcsPreset: 0,
  cmiZero: "high-low",
  kindCodes: { poll: 0x7d },
};
const io = { terminal: undefined, scratch: undefined };

const DEVICES = {
  "fa3s slave": [
    {},
    { station: 1, points: 16, writable: ["Y4..Y11"], onFault: "hold", profile: FA3S },
    { station: 8, writable: [], loopback: false, profile: { sum: "negated" } },
  ],
  "fa3s master": [
    {},
    { slaves: [8], points: 16, writable: ["X3"], retries: 0, recovery: "pause", profile: FA3S },
    { slaves: [1, 2, 3, 4, 5, 6, 7, 8], retries: 5, partial: false, profile: { sum: "add" } },
  ],
  "mini-s3 unit": [
    {},
    { ...io, station: 61, outputs: 32, writable: ["Y4..Y1F"], onFault: "hold", profile: MINI },
    { ...io, station: 9, inputs: 16, outputs: 8, loopback: true, profile: { header: false } },
    { ...io, station: 1, inputs: 8, writable: [] },
    { terminal: "id-plate", scratch: { address: 0, words: 2 }, profile: MINI },
    { terminal: "bar-code", scratch: undefined },
    { terminal: "byte-stream", scratch: undefined },
  ],
  "mini-s3 master": [
    {},
    { mode: "no-return", retries: 0, profile: MINI },
    { mode: "stop-on-error", retries: 2, profile: { header: false } },
    { mode: "line-check" },
    { units: [{ station: 61, inputs: 32 }, { outputs: 8 }], writable: ["X0..X1F"] },
    { units: [{ station: 2, terminal: "id-plate" }], writable: ["X0..X7"] },
  ],
  "bx5 receiver": [
    {},
    { points: 8, writable: ["Y7"], onFault: "hold", profile: BX5 },
    {
      points: 32,
      writable: ["Y0..Y1F"],
      profile: { oddSync: [8, 1, 8, 1], tolerance: 0.1, noSignalCycles: 5 },
    },
    { writable: [] },
  ],
  "bx5 sender": [{}, { points: 8, errorPoint: 7, profile: BX5 }, { points: 32, errorPoint: 31 }],
  "melsecnet slave": [
    {},
    { station: 2, writable: ["Y0..Y7", "W30..W31"], profile: NET },
    { station: 2, writable: ["Y10..Y1F"], onFault: "hold", transients: false, retries: 0 },
    {
      slaves: [{ kind: "old-local", outputs: "Y20..Y2F", outputsAt: "X40" }],
      secondHalf: ["W400..W40F"],
      writable: ["W0..W40F", "X40..X4F"],
    },
    { station: 3, slaves: [{}, {}, {}], sends: [], writable: [], mode: "melsecnet", stationDelays: false },
  ],
  "melsecnet master": [
    {},
    { retries: 0, profile: NET },
    {
      slaves: [{ kind: "remote", inputs: "X0..XF", sends: ["W40..W4F"] }],
      writable: ["W40..W4F"],
      retries: 7,
    },
    { slaves: [{}, {}, {}], sends: [], writable: [], stationDelays: false },
  ],
};

/** By a device's place in its list. The second has another wire profile, so it needs both line codes. */
const RUNS = [[{ medium: "uart" }], [{ medium: "native" }, { fixture: undefined }], [{ medium: "native" }]];

test.each(Object.entries(DEVICES))(
  "%s: right devices pass, and every case is passed by one",
  async (name, devices) => {
    const [protocol, role] = name.split(" ");
    const passed = new Set();
    for (const device of devices) {
      for (const options of RUNS[Math.min(devices.indexOf(device), 2)]) {
        const report = await judge(protocol, role, { device, ...options });
        expect.soft(failures(report), JSON.stringify({ ...options, device })).toEqual([]);
        for (const id of idsWith(report, "pass")) passed.add(`${protocol}/${role}/${id}`);
      }
    }
    expect(scriptOf(vectorFiles(protocol), role).cases.filter(({ id }) => !passed.has(id))).toEqual([]);
  },
);
