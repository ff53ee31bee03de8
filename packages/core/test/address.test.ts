import { expect, test } from "vitest";
import { cpuLayout, parseAddress, parseDurationUs } from "../src/internal.js";

const a3a = cpuLayout("A3A");

test.each([
  ["D100", "D100", 1600, 16, "i16"],
  ["X17", "X17", 23, 1, "bit"],
  ["x1f", "X1F", 31, 1, "bit"],
  ["Ｘ００１Ｆ", "X1F", 31, 1, "bit"],
  ["M17", "M17", 17, 1, "bit"],
  ["L1000", "M1000", 1000, 1, "bit"],
  ["M9001", "M9001", 1, 1, "bit"],
  ["W0..W3F", "W0..W3F", 0, 1024, "i16"],
  ["D10.3", "D10.3", 163, 1, "bit"],
  ["D10.F", "D10.15", 175, 1, "bit"],
  ["ｄ２００：Ｆ３２", "D200:f32", 3200, 32, "f32"],
  ["D0:u32:high-first", "D0:u32:high-first", 0, 32, "u32"],
  ["D0:BCD", "D0:bcd16", 0, 16, "bcd16"],
  ["CC10", "CC10", 10, 1, "bit"],
  ["BC10", "BC10", 0xc10, 1, "bit"],
  ["Y8:u16", "Y8:u16", 8, 16, "u16"],
])("%s resolves to %s", (written, text, firstBit, bits, type) => {
  expect(parseAddress(written, a3a)).toMatchObject({ text, firstBit, bits, type });
});

test.each([
  ["", /write an address like/],
  ["D1A", /D takes a number in decimal/],
  ["XG", /hexadecimal/],
  ["D", /takes a number/],
  ["T0", /TS, TC, TN/],
  ["D6144", /D0..D6143 and D9000..D9255/],
  ["L9000", /M0..M8191/],
  ["D6143:f32", /runs past D6143/],
  ["D0..D9000", /same device/],
  ["D5..D1", /lower number/],
  ["D0..D2:f32", /whole number of f32/],
  ["D0.16", /0 to 15/],
  ["D0.1F", /0 to 15/],
  ["X0.1", /a bit already/],
  ["D0:bit", /say which bit/],
  ["D0:float", /the types are/],
  ["D0:constructor", /the types are/],
  ["D0:u16:high-first", /32- and 64-bit/],
  ["D-1", /write an address like/],
])("%j is refused", (written, message) => {
  expect(() => parseAddress(written, a3a)).toThrow(message);
});

test("the CPU family decides the number base", () => {
  const octal = { name: "FX", devices: [{ name: "X", bitsPerPoint: 1, radix: 8, first: 0, points: 256 }] };
  expect(parseAddress("X17", octal).firstBit).toBe(15);
  expect(() => parseAddress("X18", octal)).toThrow(/octal/);
});

// The last points in Mitsubishi's device tables.
test.each([
  ["A3ACPU", "X7FF M8191 D6143 BFFF WFFF TN2047 CN1023 F2047 R8191 M9255 D9255"],
  ["a2a-s1", "X3FF M8191 D6143"],
  ["A2C", "X1FF Y1FF M2047 B3FF TN255 D1023 W3FF F255 R4095 A1 M9255 D9255"],
  ["A3N", "X7FF M2047 D1023 B3FF W3FF TN255 CN255 F255"],
])("an %s ends at %s", (cpu, lasts) => {
  for (const last of lasts.split(" ")) {
    const { device, firstBit } = parseAddress(last, cpuLayout(cpu));
    expect(firstBit / device.bitsPerPoint, last).toBe(device.points - 1);
  }
});

test("an unknown CPU type lists the known ones", () => {
  expect(() => cpuLayout("Q02")).toThrow(/A2C.*A3A/);
});

test("a time needs its unit", () => {
  expect(["250us", "1.5 S", "１０ｍｓ", "2min", "0"].map(parseDurationUs)).toEqual([
    250, 1.5e6, 1e4, 120e6, 0,
  ]);
  for (const wrong of ["10", "-1s", "1e3ms", "", "99999999h"])
    expect(() => parseDurationUs(wrong)).toThrow(`"${wrong}"`);
});
