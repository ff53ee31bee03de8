import { execFileSync } from "node:child_process";
import crc16kermit from "crc/calculators/crc16kermit";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { scratch } from "../../../test/support/system.js";
import { needs } from "../../../test/support/tools.js";
import { createProfile } from "../src/internal.js";
import { DEFAULT_PROFILE } from "../src/profile.js";
import { ASYNCHRONOUS } from "../src/wire/asynchronous.js";
import { fcs } from "../src/wire/fcs.js";
import { FrameCodec } from "../src/wire/frame.js";
import { decodeParameters } from "../src/wire/parameter-table.js";
import { synchronous } from "../src/wire/synchronous.js";
import { locals, range, rig } from "./rig.js";

const SYNCHRONOUS = synchronous(DEFAULT_PROFILE);
const codec = new FrameCodec(DEFAULT_PROFILE);

/** HDLC and CMI as the protocol's page words them, on strings. It shares no code with the encoder. */
function byRule(bytes) {
  const data = [...bytes].map((byte) => [...byte.toString(2).padStart(8, "0")].reverse().join("")).join("");
  const bits = `01111110${data.replaceAll("11111", "111110")}01111110`;
  let ones = 0;
  const symbols = bits
    .padEnd(Math.ceil(bits.length / 4) * 4, "1")
    .replace(/./g, (bit) => (bit === "0" ? "01" : ones++ % 2 ? "00" : "11"));
  return symbols.match(/.{8}/g).map((byte) => Number.parseInt([...byte].reverse().join(""), 2));
}

function decode(code, chunks) {
  const found = [];
  const push = code.decoder({
    frame: (bytes, length) => found.push([...bytes.subarray(0, length)]),
    broken: () => found.push("broken"),
  });
  for (const chunk of chunks) push(Uint8Array.from(chunk));
  return found;
}

const POLL = {
  kind: "poll",
  to: 2,
  from: 0,
  forwardEnd: 0xff,
  reverseEnd: 0,
  sequence: 0x7e,
  check: 0x1234,
  body: Uint8Array.of(0x7d, 0xff, 0, 0, 0, 0),
};
const POLL_BYTES = [...Buffer.from("02031400ff007e00000034127dff00000000cd5b", "hex")];

test("the FCS is HDLC's", () => {
  expect(fcs(Buffer.from("123456789"))).toBe(0x906e);
});

test("the FCS agrees with the crc package at every length and preset", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 40 }), fc.nat(0xffff), (bytes, preset) => {
    expect(fcs(bytes, preset)).toBe(crc16kermit(bytes, preset) ^ 0xffff);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a poll, worked field by field", () => {
  expect([...codec.encode(POLL)]).toEqual(POLL_BYTES);
  expect(codec.decode(Uint8Array.from(POLL_BYTES), POLL_BYTES.length)).toEqual(POLL);
});

test("octet stuffing is that of RFC 1662", () => {
  expect([...ASYNCHRONOUS.encode(Uint8Array.of(0x7e, 0x7d, 0x03))]).toEqual([
    0x7e, 0x7d, 0x5e, 0x7d, 0x5d, 0x03, 0x7e,
  ]);
  expect(decode(ASYNCHRONOUS, [[0x7e, 0x7d, 0x23, 0x7e, 1, 0x7d, 0x7e, 2, 0x7e]])).toEqual([
    [0x03],
    "broken",
    [2],
  ]);
});

const frames = fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0xff, 0x7e, 0x7d, 0x1f, 0xf8)), {
  minLength: 2,
  maxLength: 40,
});

test("zero-bit insertion and CMI follow the written rule, in both directions", () => {
  const property = fc.property(frames, (frame) => {
    expect([...SYNCHRONOUS.encode(Uint8Array.from(frame))]).toEqual(byRule(frame));
    expect(decode(SYNCHRONOUS, [byRule(frame)])).toEqual([frame]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

describe.each([
  ["synchronous", SYNCHRONOUS],
  ["asynchronous", ASYNCHRONOUS],
])("the %s decoder", (_name, code) => {
  const line = [...code.encode(Uint8Array.from(POLL_BYTES))];
  const sound = (chunks) =>
    decode(code, chunks).filter(
      (frame) => frame !== "broken" && codec.decode(Uint8Array.from(frame), frame.length) !== "crc",
    );

  test("finds frames whole, byte by byte, joined, and after garbage or a truncated frame", () => {
    const property = fc.property(
      fc.array(fc.nat(255), { maxLength: 50 }),
      fc.nat(line.length - 3),
      (garbage, cut) => {
        const bytes = [...garbage, ...line, ...line.slice(0, cut), ...line, ...line];
        expect(sound([bytes])).toEqual(Array(3).fill(POLL_BYTES));
        expect(sound(bytes.map((byte) => [byte]))).toEqual(Array(3).fill(POLL_BYTES));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test("lets no error of one or two symbols through as another frame", () => {
    const passed = new Set();
    for (let first = 0; first < line.length * 8; first++) {
      for (let second = 0; second <= first; second++) {
        const bytes = [...line];
        for (const symbol of new Set([first, second])) bytes[symbol >> 3] ^= 1 << (symbol & 7);
        for (const frame of sound([bytes])) passed.add(frame.join());
      }
    }
    expect([...passed].filter((frame) => frame !== POLL_BYTES.join())).toEqual([]);
  });

  test("gives up a frame that never ends", () => {
    expect(decode(code, [line.slice(0, 8), Array(20_000).fill(0xaa), line])).toEqual(["broken", POLL_BYTES]);
  });
});

test("a profile changes the symbols and the FCS", () => {
  const profile = createProfile({ cmiZero: "high-low", fcsPreset: 0 });
  expect(synchronous(profile).encode(Uint8Array.of(0, 0))[2]).toBe(0x55);
  expect(new FrameCodec(profile).decode(Uint8Array.from(POLL_BYTES), POLL_BYTES.length)).toBe("crc");
  const { run, at } = rig(locals(2), { profile });
  run(100);
  expect(at(1, "W2")).toBe("0 good");
  expect(() => createProfile({ kindCodes: { poll: 0x11 } })).toThrow(/all different/);
});

test("a damaged parameter table is refused or valid, and never throws", () => {
  const table = rig(locals(2)).master.module.scan.table;
  const property = fc.property(fc.nat(table.length - 1), fc.nat(255), (at, byte) => {
    expect(decodeParameters(table.with(at, byte))?.slaves.length ?? 2).toBe(2);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

function pcap(linkType, packets) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const records = packets.flatMap((packet) => [
    words(0, 0, packet.length, packet.length),
    Buffer.from(packet),
  ]);
  return Buffer.concat([words(0xa1b2c3d4, 0x00040002, 0, 0, 65535, linkType), ...records]);
}

test("tshark accepts the FCS of every kind of frame, plain and octet-stuffed, and rejects a damaged one", (context) => {
  needs("tshark", context);
  const sent = new Map();
  const onBytes = ({ bytes }) => {
    for (const frame of decode(SYNCHRONOUS, [bytes])) sent.set(frame[2], frame);
  };
  const { run, inject, memories } = rig({ ...locals(2), master: { W: range(8, 2) } }, { onBytes });
  memories[0].write("W8..W9", [0x7e7d, -1]);
  inject({ kind: "cut", after: "s1" });
  run(100);
  const good = [...sent.values()];
  expect(good).toHaveLength(9);

  const packets = [...good, good[0].with(5, good[0][5] ^ 1)];
  const verdicts = (file, ...options) =>
    execFileSync(
      "tshark",
      ["-r", file, "-o", "ppp.fcs_type:16-Bit", ...options, "-T", "fields", "-e", "ppp.fcs.status"],
      {
        encoding: "utf8",
        stdio: "pipe",
      },
    ).split(/\s+/, packets.length);
  const path = scratch();
  const expected = [...good.map(() => "1"), "0"];
  expect(verdicts(path("plain.pcap", pcap(9, packets)))).toEqual(expected);
  const stuffed = pcap(
    147,
    packets.map((packet) => ASYNCHRONOUS.encode(Uint8Array.from(packet))),
  );
  const rawHdlc = 'uat:user_dlts:"User 0 (DLT=147)","ppp_raw_hdlc","0","","0",""';
  expect(verdicts(path("stuffed.pcap", stuffed), "-o", rawHdlc)).toEqual(expected);
});
