import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import { PlantDefinition, simulatePlant } from "../src/index.js";

const PLANT = `
version: 1
stations: { a: { cpu: A1N }, b: { cpu: A1N }, other: { cpu: A2N } }
wires: [{ from: a/D0, to: b/D5 }, { from: a/M0, to: b/M3 }]`;

async function stopped(programs?) {
  const plant = await simulatePlant(PlantDefinition.parse(PLANT), { programs });
  await plant.advance(20);
  for (const station of ["a", "b", "other"]) plant.setRunning(station, false);
  return { plant, values: (...addresses) => addresses.map((address) => plant.tag(address).read().value) };
}

function sealed(...parts) {
  const image = Buffer.concat([...parts.map((part) => Buffer.from(part, "latin1")), Buffer.alloc(4)]);
  image.writeUInt32LE(crc32(image.subarray(0, -4)), image.length - 4);
  return image;
}

test("an image carries memory to a CPU of the same type, but no inputs, outputs or wired points", async () => {
  const { plant, values } = await stopped();
  for (const [address, value] of Object.entries({
    D0: 7,
    D5: 55,
    D1023: -1,
    D9255: 2,
    M2: true,
    M3: true,
    M4: true,
    X0: true,
    Y0: true,
  }))
    plant.set(`a/${address}`, value);
  plant.set("b/D6", 66);
  plant.loadMemoryImage("b", plant.memoryImage("a"));
  expect(values("b/D0", "b/D5", "b/D6", "b/D1023", "b/D9255", "b/M2..M4", "b/X0", "b/Y0")).toEqual([
    7,
    7,
    0,
    -1,
    2,
    [true, false, true],
    false,
    false,
  ]);
});

test("a bad point is left out, and a point that is loaded keeps its quality", async () => {
  const { plant, values } = await stopped({
    a: ({ write }) => {
      write("D1", 11, { quality: "bad", reason: "no sensor" });
      write("D2", 22);
    },
  });
  plant.set("b/D1", 1);
  plant.loadMemoryImage("b", plant.memoryImage("a"));
  expect(values("b/D1", "b/D2")).toEqual([1, 22]);
  plant.loadMemoryImage("a", plant.memoryImage("b"));
  expect(["a/D1", "a/D2"].map((address) => plant.tag(address).read().quality)).toEqual(["bad", "stale"]);
});

const HEAD = "FLMI\x01\x00\x03A1N";
const A_BLOCK = "\x02A0\x02\x00\x00\x00\x34\x12\xff\xff\xff\xff\x0f\x00";

test("an image made by the written rule loads, bit by bit as it is marked", async () => {
  const { plant, values } = await stopped();
  plant.set("a/A1", 0x100);
  plant.loadMemoryImage("a", sealed(HEAD, A_BLOCK));
  expect(values("a/A0", "a/A1")).toEqual([0x1234, 0x10f]);
});

test.each([
  [/not a Fieldloom memory image/, new Uint8Array(0)],
  [/format 1, not 2/, sealed("FLMI\x02\x00")],
  [/damaged/, sealed(HEAD, A_BLOCK).subarray(0, -1)],
  [/is of an A2N/, sealed("FLMI\x01\x00\x03A2N", A_BLOCK)],
  [/past the end/, sealed(HEAD, A_BLOCK, "\x02Z0\x01\x00\x00\x00\x01")],
  [/block at A0/, sealed(HEAD, A_BLOCK, A_BLOCK)],
  [/block at Y0/, sealed(HEAD, A_BLOCK, "\x02Y0\x10\x00\x00\x00", "\xff".repeat(64))],
])("%s: nothing is loaded", async (message, image) => {
  const { plant, values } = await stopped();
  expect(thrownBy(() => plant.loadMemoryImage("a", image))).toMatchObject({
    code: "bad-image",
    message: expect.stringMatching(message),
  });
  expect(values("a/A0")).toEqual([0]);
});

test("a station that runs takes no image", async () => {
  const { plant } = await stopped();
  plant.setRunning("a", true);
  expect(thrownBy(() => plant.loadMemoryImage("a", plant.memoryImage("a"))).code).toBe("running");
});
