import fc from "fast-check";
import { expect, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import { createProfile, Fa3sMaster, Fa3sSlave } from "../src/internal.js";
import { DEFAULT_PROFILE } from "../src/profile.js";
import { CharacterFormat, CharacterPort } from "../src/wire/characters.js";
import { FrameCodec } from "../src/wire/frame.js";
import { FramePort } from "../src/wire/frame-port.js";
import { rig, sealed, symbolsOf } from "./rig.js";

const NATIVE = { medium: "native", byteUs: 8e6 / 38400, latencyUs: 0 };
const UART = { medium: "uart", byteUs: 10e6 / 38400, latencyUs: 100_000 };
const SELECT = sealed(0x02, 0x34, 0x12, 32, 0b101, 0b10, 1, 2, 3, 4, 0x05, 0x06, 0x02, 0xff);
const POLL = sealed(0x05, 0x34, 0x12, 0b101);
const REPLY = sealed(0x06, 0x34, 0x12, 0x1a, 0xef, 0xbe, 0xad, 0xde);

function listener(timing) {
  const [frames, errors] = [[], []];
  const note = (frame) => frames.push(structuredClone(frame));
  const io = { timing, emit: ({ code }) => errors.push(code) };
  const port = new FramePort(io, DEFAULT_PROFILE, 32, { select: note, poll: note, reply: note });
  return { frames, errors, hear: (bytes, nowUs = 0) => port.receive(Uint8Array.from(bytes), nowUs) };
}

test("a refresh is, symbol for symbol, what the written rules give, with the highest slave first", () => {
  const { master, slaves, events, toCycleEnd } = rig([2, 5], { points: 16 });
  master.setOutputs(2, 0x1234);
  master.setOutputs(5, 0xabcd);
  slaves[2].setInputs(0x00ff);
  slaves[5].setInputs(0x8001);
  toCycleEnd();
  const sent = events
    .filter(({ kind }) => kind === "sent")
    .map(({ station, bytes }) => [station, [...bytes]]);
  const expected = [
    ["m", sealed(0x02, 1, 0, 16, 0, 0)],
    ["m", sealed(0x05, 1, 0, 0x12)],
    ["s5", sealed(0x06, 1, 0, 0x04, 0x01, 0x80)],
    ["s2", sealed(0x06, 1, 0, 0x01, 0xff, 0x00)],
    ["m", sealed(0x02, 2, 0, 16, 0x12, 0, 0x34, 0x12, 0xcd, 0xab)],
    ["m", sealed(0x05, 2, 0, 0x12)],
    ["s5", sealed(0x06, 2, 0, 0x14, 0x01, 0x80)],
    ["s2", sealed(0x06, 2, 0, 0x11, 0xff, 0x00)],
  ];
  expect(sent).toEqual(expected.map(([station, frame]) => [station, symbolsOf(frame)]));
});

test.each([
  ["add", [0x05, 0xff, 0x01, 0x81, 0x86]],
  ["negated", [0x05, 0xff, 0x01, 0x81, 0x7a]],
  ["xor", [0x05, 0xff, 0x01, 0x81, 0x7a]],
  ["weighted", sealed(0x05, 0xff, 0x01, 0x81)],
])("the %s sum of a poll", (sum, frame) => {
  expect([...new FrameCodec(createProfile({ sum })).poll(0x1ff, 0x81)]).toEqual(frame);
});

test.each([
  ["8N1", "0100000101"],
  ["7E1", "0100000101"],
  ["7O1", "0100000111"],
  ["8O2", "010000010111"],
])("an A in %s is %s on the line", (name, symbols) => {
  let line = "";
  const send = (_port, bytes) => {
    line = [...bytes].map((byte) => [...byte.toString(2).padStart(8, "0")].reverse().join("")).join("");
  };
  new CharacterPort({ timing: NATIVE, send }, new CharacterFormat(name), {}).send(Uint8Array.of(0x41));
  expect(line).toBe(symbols.padEnd(16, "1"));
});

test.each([UART, NATIVE])("on $medium, frames are read however the chunks are cut", (timing) => {
  const characters = [...SELECT, ...POLL, ...REPLY];
  const stream = timing === UART ? characters : symbolsOf(characters);
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 12 })), (sizes) => {
    const { frames, errors, hear } = listener(timing);
    const rest = [...stream];
    for (const size of sizes) hear(rest.splice(0, size));
    hear(rest);
    const outputs = Uint32Array.of(0x04030201, 0, 0xff020605, 0, 0, 0, 0, 0);
    expect([frames, errors]).toEqual([
      [
        { number: 0x1234, points: 32, selected: 0b101, held: 0b10, outputs },
        { number: 0x1234, chain: 0b101 },
        { number: 0x1234, station: 3, points: 32, hasTaken: true, hasTripped: false, inputs: 0xdeadbeef },
      ],
      [],
    ]);
  });
  fc.assert(property, { seed: 1 });
});

test("no error of one or two symbols makes another frame", () => {
  for (const frame of [SELECT, POLL, REPLY]) {
    const { frames, hear } = listener(NATIVE);
    let nowUs = 0;
    hear(symbolsOf(frame));
    for (let first = 0; first < frame.length * 10; first++) {
      for (let second = first; second < frame.length * 10; second++) {
        const bytes = symbolsOf(frame);
        for (const at of new Set([first, second])) bytes[at >> 3] ^= 1 << (at & 7);
        nowUs += 1e6;
        hear(bytes, nowUs);
      }
    }
    // A start bit that comes one symbol late can leave the last character as it was.
    expect(frames).toEqual(frames.map(() => frames[0]));
  }
});

test("a frame is found after junk, and after half a frame and a pause", () => {
  const { frames, errors, hear } = listener(UART);
  hear([0x99, 0x06, 0x00, 0x00, 0xc0, ...POLL]);
  hear([0x02, 0, 0, 32, 0xff, 0]);
  hear(POLL, 200_000);
  expect([frames.length, errors]).toEqual([2, ["sum", "sum"]]);
});

test("a line held at 0 is one framing error, and endless junk an overrun", () => {
  const shorted = listener(NATIVE);
  shorted.hear(new Array(200).fill(0));
  expect(shorted.errors).toEqual(["framing"]);
  const jammed = listener(UART);
  for (let count = 0; count < 20; count++) jammed.hear(new Array(10).fill(0x55));
  expect(jammed.errors).toEqual(["sum", "overrun"]);
});

test("a changed profile runs, but not against the default one", () => {
  const profile = createProfile({ format: "8E2", sum: "xor", kindCodes: { poll: 0x70 } });
  const { run, states } = rig([1, 2], { profile, actual: [1, { station: 2, profile: DEFAULT_PROFILE }] });
  run(300);
  expect(states()).toEqual(["online", "faulty"]);
});

test.each([
  [() => createProfile({ format: "7E1" }), "bad-profile"],
  [() => createProfile({ kindCodes: { poll: 2 } }), "bad-profile"],
  [() => createProfile({ sum: "crc" }), "bad-profile"],
  [() => createProfile({ timerUs: 0 }), "bad-profile"],
  [() => new Fa3sMaster({ slaves: [] }), "bad-option"],
  [() => new Fa3sMaster({ slaves: [{ station: 1 }, { station: 1 }] }), "bad-option"],
  [() => new Fa3sMaster({ slaves: [{ station: 1 }], points: 8 }), "bad-option"],
  [() => new Fa3sMaster({ slaves: [{ station: 1 }], recovery: "never" }), "bad-option"],
  [() => new Fa3sSlave({ station: 9 }), "bad-option"],
  [() => new Fa3sSlave({ station: 1, points: 16 }).setInputs(65536), "bad-request"],
  [() => new Fa3sMaster({ slaves: [{ station: 1 }] }).setOutputs(1, -1), "bad-request"],
  [() => new Fa3sMaster({ slaves: [{ station: 1 }] }).inputs(2), "bad-request"],
  [() => new Fa3sMaster({ slaves: [{ station: 1 }] }).command(3), "bad-request"],
  [() => new Fa3sMaster({ slaves: [{ station: 1 }] }).command(0x100), "bad-request"],
])("bad argument %# is refused", (call, code) => {
  expect(thrownBy(call)).toMatchObject({ code, layer: "fa3s" });
});
