// What a user who has learnt one protocol package may expect of the next.
import * as bx5 from "@fieldloom/bx5";
import { cpuLayout, DeviceMemory } from "@fieldloom/core";
import * as fa3s from "@fieldloom/fa3s";
import * as melsecnet from "@fieldloom/melsecnet";
import * as miniS3 from "@fieldloom/mini-s3";
import { loadWire } from "@fieldloom/plant";
import { describe, expect, test } from "vitest";

const memory = new DeviceMemory(cpuLayout("A2A"), () => 0);
const coded = (code, layer, message) =>
  expect.objectContaining({ code, layer, message: expect.stringMatching(message) });

describe.each([
  ["bx5", bx5, (more) => new bx5.Bx5Receiver({ points: 8, ...more }), { noSignalCycles: 3 }],
  ["fa3s", fa3s, (more) => new fa3s.Fa3sSlave({ station: 1, ...more }), { kindCodes: { poll: 9 } }],
  [
    "melsecnet",
    melsecnet,
    (more) => new melsecnet.MelsecnetSlave({ station: 1, memory, ...more }),
    { kindCodes: { poll: 9 } },
  ],
  [
    "mini-s3",
    miniS3,
    (more) => new miniS3.MiniS3Unit({ station: 1, outputs: 8, ...more }),
    { typeCodes: { input: 3 } },
  ],
])("%s", (name, library, unit, changes) => {
  test("a unit takes a part of a profile, in which undefined changes nothing", () => {
    const [key] = Object.keys(changes);
    for (const profile of [changes, { [key]: undefined }]) expect(() => unit({ profile })).not.toThrow();
  });

  test("a misspelt option or profile key is refused", () => {
    expect(() => unit({ onFault: "HOLD" })).toThrow(coded("bad-option", name, /off or hold, not HOLD/));
    expect(() => unit({ profile: { partiy: "even" } })).toThrow(
      coded("bad-profile", name, /partiy is no key/),
    );
  });

  test("its line's defaults are those of its decoder", async () => {
    const { baud, format } = library.serialDefaults();
    expect(await loadWire(name, {}, { medium: "uart" })).toMatchObject({ symbolRate: baud, format });
    expect((await loadWire(name, {}, { medium: "native" })).symbolRate).toBe(library.SYMBOL_RATE);
  });
});

test("a misspelt code in a profile's table is refused", () => {
  expect(() => new fa3s.Fa3sSlave({ station: 1, profile: { kindCodes: { pol: 9 } } })).toThrow(
    /kindCodes.pol is no key/,
  );
});

test("loadWire gives MMS too, and refuses what it does not know", async () => {
  const identify = Uint8Array.of(0xa0, 5, 2, 1, 1, 0x82, 0);
  const decoder = (await loadWire("mms")).decoder();
  expect([...decoder.push(identify), ...decoder.flush()]).toMatchObject([{ service: "identify" }]);
  await expect(loadWire("mmx")).rejects.toMatchObject({ code: "unknown-protocol" });
  await expect(loadWire("bx5", { point: 8 })).rejects.toMatchObject({ code: "bad-option" });
});
