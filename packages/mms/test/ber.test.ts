import fc from "fast-check";
import { expect, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import { decode, encode } from "../src/ber/codec.js";
import { bigInteger, objectId, octets } from "../src/ber/primitives.js";
import { data } from "../src/wire/data.js";
import { typeSpecification } from "../src/wire/type.js";
import { parseVariable, variableSpecs } from "../src/wire/variable.js";
import { array, ascii, bytes, float, hex, int, struct, tlv } from "./rig.js";

const plain = (text) => text.replace(/\s/g, "");

test.each([
  [0, "0400"],
  [127, "047f"],
  [128, "048180"],
  [255, "0481ff"],
  [256, "04820100"],
  [65_535, "0482ffff"],
  [65_536, "0483010000"],
])("a length of %d is written as %s", (length, header) => {
  const encoded = encode(octets, new Uint8Array(length));
  expect([hex(encoded.subarray(0, header.length / 2)), encoded.length]).toEqual([
    header,
    length + header.length / 2,
  ]);
  expect(decode(octets, encoded)).toHaveLength(length);
});

test.each([
  [int(0), "850100"],
  [int(127), "85017f"],
  [int(128), "85020080"],
  [int(-128), "850180"],
  [int(-129), "8502ff7f"],
  [int(-(2n ** 63n)), "85088000000000000000"],
  [{ type: "unsigned", value: 2 ** 32 - 1 }, "860500ffffffff"],
  [{ type: "unsigned", value: 2n ** 64n - 1n }, "860900ffffffffffffffff"],
  [{ type: "boolean", value: true }, "8301ff"],
  [{ type: "bit-string", value: [true, false, true] }, "840205a0"],
  [{ type: "bit-string", value: [] }, "840100"],
  [float(-2.5), "870508c0200000"],
  [{ type: "floating-point", value: 1, size: 64 }, "87090b3ff0000000000000"],
  [{ type: "real", value: 0.15625 }, "880380fb05"],
  [{ type: "real", value: Number.NEGATIVE_INFINITY }, "880141"],
  [{ type: "real", value: 0 }, "8800"],
  [{ type: "octet-string", value: Uint8Array.of(1, 2) }, "89020102"],
  [{ type: "visible-string", value: "Hi" }, "8a024869"],
  [{ type: "generalized-time", value: "20240131120000Z" }, `8b0f${ascii("20240131120000Z")}`],
  [{ type: "binary-time", value: 1000, hasDate: false }, "8c04000003e8"],
  [{ type: "binary-time", value: Date.UTC(1984, 0, 3, 0, 0, 1), hasDate: true }, "8c06000003e80002"],
  [{ type: "bcd", value: 1234 }, "8d0204d2"],
  [{ type: "boolean-array", value: [false, true] }, "8e020640"],
  [{ type: "object-id", value: "1.0.9506.2.1" }, "8f0528ca220201"],
  [{ type: "mms-string", value: "温" }, "9003e6b8a9"],
  [{ type: "utc-time", value: 0x01020304, fraction: 0x800000, quality: 10 }, "9108010203048000000a"],
  [array(struct(int(1), array())), "a107a205850101a100"],
])("%o is %s", (value, wire) => {
  expect(hex(encode(data, value))).toBe(wire);
  expect(decode(data, bytes(wire))).toEqual(value);
});

test.each([
  [
    "nested indefinite lengths",
    "a180 a280 850101 a180 0000 0000 850100 0000",
    array(struct(int(1), array()), int(0)),
  ],
  [
    "zeros inside an indefinite length",
    "a180 89020000 0000",
    array({ type: "octet-string", value: new Uint8Array(2) }),
  ],
  ["a length that is longer than it need be", "8584 00000001 05", int(5)],
  ["a string in pieces", "aa80 040148 2403040169 0000", { type: "visible-string", value: "Hi" }],
  ["a bit string in pieces", "a408 030200ff 03020780", { type: "bit-string", value: Array(9).fill(true) }],
  ["any true", "830101", { type: "boolean", value: true }],
  ["a decimal real", `880603${ascii("15E-1")}`, { type: "real", value: 1.5 }],
  ["a real in base 16 with a scale", "8803e40103", { type: "real", value: -96 }],
  ["a 16-bit float", "870305c100", { type: "floating-point", value: -2.5, size: 64 }],
])("it accepts %s", (_, wire, value) => expect(decode(data, bytes(wire))).toEqual(value));

test.each(
  [
    "",
    "85",
    "8502 01",
    "8500",
    "8580 01 0000",
    "a180 850101",
    "a102 0000",
    "85ff",
    "850101 00",
    "8601ff",
    "840108",
    "8702 0800",
    "8c01 00",
    "9001ff",
    "8f0180",
    "9fffffffff7f00",
    "8584ffffffff",
    `${"a180".repeat(5000)}${"0000".repeat(5000)}`,
  ].map((wire) => [wire.slice(0, 20), wire]),
)("%s is malformed", (_, wire) => {
  expect(thrownBy(() => decode(data, bytes(wire)))).toMatchObject({
    code: "malformed",
    layer: "ber",
    offset: expect.any(Number),
  });
});

test.each([
  int(1.5),
  int(2 ** 53),
  int("1"),
  { type: "unsigned", value: -1 },
  float(1e39),
  { type: "boolean", value: 1 },
  { type: "visible-string", value: "温" },
  { type: "binary-time", value: 0, hasDate: true },
  { type: "object-id", value: "1.40" },
  { type: "word", value: 1 },
  5,
  null,
])("%o is refused, not bent to fit", (value) => {
  expect(thrownBy(() => encode(data, value)).code).toBe("bad-value");
});

test("types and alternate access have the standard's tags", () => {
  const type = {
    type: "array",
    length: 3,
    of: {
      type: "structure",
      components: [
        { name: "f", type: { type: "floating-point", size: 32, exponentSize: 8 } },
        { type: { type: "octet-string", size: -64 } },
      ],
    },
  };
  const wire = tlv(
    "a1",
    "810103",
    tlv(
      "a2",
      tlv(
        "a2",
        tlv("a1", tlv("30", "800166", tlv("a1", "a706020120020108")), tlv("30", tlv("a1", "8901c0"))),
      ),
    ),
  );
  expect([hex(encode(typeSpecification, type)), decode(typeSpecification, bytes(wire))]).toEqual([
    wire,
    type,
  ]);

  const steps = tlv("a0", "810102", tlv("30", tlv("a0", "800161", tlv("30", "a306 800104 810103"))));
  expect(hex(encode(variableSpecs, [parseVariable("v[2].a[4..6]")]))).toBe(
    plain(tlv("30", tlv("30", "a003800176", tlv("a5", steps)))),
  );
  for (const text of ["line/D200:f32", "line/W0..W3F", "line/D10.3", "echo-back", "v[3..1]"])
    expect(parseVariable(text)).toEqual({ address: { symbolic: text } });
});

const whole = (big) => (Number.isSafeInteger(Number(big)) ? Number(big) : big);
const of = (type, value, rest = {}) =>
  fc.record({ type: fc.constant(type), value, ...rest }, { noNullPrototype: true });
const { anyData } = fc.letrec((tie) => ({
  anyData: fc.oneof(
    { maxDepth: 4 },
    of("integer", fc.bigInt(-(2n ** 70n), 2n ** 70n).map(whole)),
    of("array", fc.array(tie("anyData"), { maxLength: 4 })),
    of("structure", fc.array(tie("anyData"), { maxLength: 4 })),
    of("bit-string", fc.array(fc.boolean(), { maxLength: 40 })),
    of("floating-point", fc.float(), { size: fc.constant(32) }),
    of("floating-point", fc.double(), { size: fc.constant(64) }),
    of("real", fc.double()),
    of("octet-string", fc.uint8Array({ maxLength: 300, size: "max" })),
    of("mms-string", fc.string({ unit: "binary" })),
    of("binary-time", fc.integer({ min: Date.UTC(1984, 0), max: Date.UTC(2100, 0) }), {
      hasDate: fc.constant(true),
    }),
  ),
}));

/** The same value with every array and structure of indefinite length. */
const indefinite = (value) =>
  ["array", "structure"].includes(value.type)
    ? `${value.type === "array" ? "a1" : "a2"}80${value.value.map(indefinite).join("")}0000`
    : hex(encode(data, value));

test("any value comes back from either form of length, and no shorter part of it decodes", () => {
  fc.assert(
    fc.property(anyData, fc.nat(), (value, cut) => {
      for (const wire of [encode(data, value), bytes(indefinite(value))]) {
        expect(decode(data, wire)).toEqual(value);
        expect(thrownBy(() => decode(data, wire.subarray(0, cut % wire.length))).code).toBe("malformed");
      }
    }),
    { seed: 9506, numRuns: 1000 },
  );
});

test("integers are the shortest two's complement, and object identifiers survive", () => {
  fc.assert(
    fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.nat(63), (big, shift) => {
      const value = big >> BigInt(shift);
      const full = Buffer.alloc(8);
      full.writeBigInt64BE(value);
      const shortest = hex(full).replace(/^(00)+(?=[0-7].(..)*$)|^(ff)+(?=[89a-f].(..)*$)/, "");
      expect(hex(encode(bigInteger, whole(value)))).toBe(tlv("02", shortest));
      const id = `2.${shift * 100}.${value < 0n ? -value : value}`;
      expect(decode(objectId, encode(objectId, id))).toBe(id);
    }),
    { seed: 8825, numRuns: 1000 },
  );
});
