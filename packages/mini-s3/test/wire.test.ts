import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createProfile, MiniS3Master, MiniS3Unit, WordBuffer } from "../src/internal.js";
import { checkWord } from "../src/wire/message.js";
import { byHand, FLAG, frame, INQUIRY, pack, slot } from "./by-rule.js";
import { rig } from "./rig.js";

const MIXED = { station: 1, inputs: 8, outputs: 8 };
const IDENTITY = [slot(0x41), slot(0x52)];

test("the documented first frame, worked symbol by symbol", () => {
  const master = byHand(new MiniS3Master({ units: [{ station: 1, inputs: 8 }] }).endpoint);
  expect(Buffer.from(master.take()[0]).toString("hex")).toBe("0f33a9aaaaaa6aa9aaaaaa9aff");
});

const noise = [0x0f, 0x0f, 0x33, 0x00, 0xff, 0x55, 0x0f];
describe.each([
  ["whole", (bytes) => [bytes]],
  ["byte by byte", (bytes) => bytes.map((byte) => [byte])],
  ["after garbage", (bytes) => [[...noise, ...bytes]]],
  ["after a truncated frame", (bytes) => [bytes.slice(0, -4), bytes]],
  ["with trailing bytes", (bytes) => [[...bytes, ...noise]]],
])("fed %s", (_name, cut) => {
  test("a unit identifies itself, then takes its outputs and sends its inputs", () => {
    const unit = new MiniS3Unit(MIXED);
    const line = byHand(unit.endpoint);
    unit.setInputs(0x3c);
    expect(line.feed(...cut(frame(1, [INQUIRY, INQUIRY, slot(7)])))).toEqual([
      frame(1, [...IDENTITY, slot(7)]),
    ]);
    expect(line.feed(...cut(frame(258, [slot(0), slot(0xa5), slot(7)])))).toEqual([
      frame(258, [slot(0x3c, 1), slot(0xa5, 1), slot(7)]),
    ]);
    expect(unit.outputs).toMatchObject({ value: 0xa5, quality: "good" });
  });

  test("a master inquires, then refreshes", () => {
    const master = new MiniS3Master({ units: [MIXED] });
    const line = byHand(master.endpoint);
    master.setOutputs(1, 0xa5);
    expect(line.take()).toEqual([frame(1, [INQUIRY, INQUIRY])]);
    line.feed(...cut(frame(1, IDENTITY)));
    expect(line.wake()).toEqual([frame(2, [slot(0), slot(0xa5)])]);
    line.feed(...cut(frame(2, [slot(0x3c, 1), slot(0xa5, 1)])));
    expect(master.inputs(1)).toMatchObject({ value: 0x3c, quality: "good" });
  });

  test("a terminal carries out a TO and gives its response", () => {
    const device = new WordBuffer();
    const line = byHand(new MiniS3Unit({ station: 1, device }).endpoint);
    const slots = (control, word, status) =>
      [control, word & 255, word >> 8, 0].map((data) => slot(data, status));
    line.feed(...cut(frame(1, Array(4).fill(INQUIRY))));
    // Check words from Python's binascii.crc_hqx with a preset of FFFFH.
    const steps = [
      [0x40, 1],
      [0x41, 0x0201],
      [0x42, 5],
      [0x43, 0x1234],
      [0x84, 0x30a9],
    ].map((sent) => [...sent, 0, 0]);
    steps.push([0xc0, 0, 1, 1], [0xc1, 0, 1, 0], [0xc2, 0, 1, 0xf274]);
    steps.forEach(([control, word, state, answer], index) => {
      expect(line.feed(...cut(frame(2 + index, slots(control, word, 0))))).toEqual([
        frame(2 + index, slots(state, answer, 1)),
      ]);
    });
    expect(device.words[5]).toBe(0x1234);
  });

  test("with no header, a frame is the flag, the slots and idle", () => {
    const line = byHand(new MiniS3Unit({ ...MIXED, profile: createProfile({ header: false }) }).endpoint);
    expect(line.feed(...cut(pack(FLAG + INQUIRY + INQUIRY)))).toEqual([pack(FLAG + IDENTITY.join(""))]);
  });
});

test("the check word is CRC-16/CCITT-FALSE", () => {
  expect(checkWord([0x3231, 0x3433, 0x3635, 0x3837], 4)).toBe(0xa12b);
});

test("lost bytes never shift another station's data onto a unit's outputs", () => {
  const full = frame(
    2,
    Array.from({ length: 12 }, (_, index) => slot(index + 1)),
  );
  for (let from = 0; from < full.length; from++) {
    for (let count = 1; from + count <= full.length; count++) {
      const seen = new Set([0]);
      const unit = new MiniS3Unit({ station: 4, outputs: 8, onUpdate: () => seen.add(unit.outputs.value) });
      const line = byHand(unit.endpoint);
      line.feed(
        frame(1, Array(12).fill(INQUIRY)),
        full.toSpliced(from, count),
        ...[300, 301, 302, 303, 304].map((number) => frame(number, Array(12).fill(slot(4)))),
      );
      expect([...seen]).toEqual([0, 4]);
    }
  }
});

test("a unit refuses outputs before an inquiry, and does not answer its own echo", () => {
  const unit = new MiniS3Unit({ station: 1, outputs: 8 });
  const line = byHand(unit.endpoint);
  expect(line.feed(frame(1, [slot(9)]))).toEqual([frame(1, ["0".repeat(20)])]);
  expect(line.feed(...line.feed(frame(2, [INQUIRY])))).toEqual([]);
  expect(unit.outputs).toMatchObject({ value: 0, quality: "bad" });
});

test("a master skips its own echo, and a reply that comes after its time-over", () => {
  const master = new MiniS3Master({ units: [MIXED] });
  const line = byHand(master.endpoint);
  line.feed(...line.take(), frame(1, IDENTITY));
  line.wake();
  line.wake();
  const [third] = line.wake();
  line.feed(third, frame(2, [slot(0x22, 1), slot(0, 1)]));
  expect(master.inputs(1).quality).toBe("bad");
  line.feed(frame(3, [slot(0x33, 1), slot(0, 1)]));
  expect(master.inputs(1)).toMatchObject({ value: 0x33, quality: "good" });
});

test("random bytes neither crash a station nor bring it online", () => {
  const bytes = fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0x0f, 0x33, 0xaa, 0xa9, 0xff)), {
    maxLength: 400,
    size: "max",
  });
  const property = fc.property(bytes, fc.boolean(), (junk, header) => {
    const profile = createProfile({ header });
    const [master, unit] = [
      new MiniS3Master({ units: [MIXED], profile }),
      new MiniS3Unit({ ...MIXED, profile }),
    ];
    for (const { endpoint } of [master, unit]) byHand(endpoint).feed(junk);
    expect([master.inputs(1).quality, unit.outputs.quality]).toEqual(["bad", "bad"]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a profile changes the symbols", () => {
  const profile = createProfile({
    flag: [0xf0],
    header: false,
    bitOrder: "msb-first",
    parity: "even",
    refreshStatus: 1,
    typeCodes: { input: 3 },
  });
  const line = byHand(new MiniS3Unit({ station: 1, inputs: 8, profile }).endpoint);
  expect(line.feed(pack(`00001111${"01".repeat(10)}`))).toEqual([pack(`00001111${"01".repeat(6)}10101010`)]);
});

test("ends with different flags name the likely cause", () => {
  const { master, run, codes } = rig([MIXED], {
    actual: [{ ...MIXED, profile: createProfile({ flag: [0xf0] }) }],
  });
  run(100);
  expect(master.status(1).state).toBe("faulty");
  expect(codes()).toContain("garbled");
});

test.each([
  { flag: [0x55] },
  { flag: [] },
  { flag: [0xff] },
  { typeCodes: { input: 2 } },
  { controlCodes: { get: 4 } },
  { repeatUs: -1 },
])("the profile %j is refused", (overrides) => {
  expect(() => createProfile(overrides)).toThrow(expect.objectContaining({ code: "bad-profile" }));
});

test("the echo of an earlier answer drives nothing, and a restarted master is heard after the time-over", () => {
  const unit = new MiniS3Unit({ station: 1, outputs: 8 });
  const line = byHand(unit.endpoint);
  const answers = line.feed(frame(7, [INQUIRY]), frame(8, [INQUIRY]));
  expect([line.feed(...answers), unit.outputs.value]).toEqual([[], 0]);
  line.wake();
  expect(line.feed(frame(1, [INQUIRY]))).toEqual([frame(1, [slot(0x02)])]);
});
