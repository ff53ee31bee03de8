import { expect, test } from "vitest";
import { ComputerLinkServer, memoryStandIn, probe } from "../src/internal.js";
import { joined, memoryOf } from "./rig.js";

/** At other settings than the module's, each end hears junk. A receiver takes more stop bits than it is set to. */
async function search(set, options = {}) {
  const stations = Object.fromEntries(
    Object.entries(set.cpus).map(([station, type]) => [station, { cpu: memoryStandIn(memoryOf(type)) }]),
  );
  const asked = new Set();
  let line: ReturnType<typeof joined> | undefined;
  const open = async (baud, characters, endpoint) => {
    const fits =
      baud === set.baud &&
      characters.startsWith(set.characters.slice(0, 2)) &&
      characters[2] >= set.characters[2];
    line = joined({ endpoint }, new ComputerLinkServer({ ...set, stations }), (text, isRequest) => {
      if (isRequest && text.length > 3) asked.add(/FF([G-Z][A-Z])/.exec(text)[1]);
      return fits ? text : "\xf8\x80".repeat(text.length);
    });
    return async () => line.near.runner.stop();
  };
  let result: { found: unknown; asked: unknown[] } | undefined;
  const done = probe({ open, ...options }).then((found) => {
    result = { found, asked: [...asked] };
  });
  while (result === undefined) await (line?.near.pass(50) ?? done);
  return result;
}

test.each([1, 2, 3, 4].flatMap((format) => [true, false].map((sum) => [format, sum])))(
  "finds format %i with the sum %s, with read-only commands",
  async (format, sum) => {
    const { found, asked } = await search({
      baud: 19200,
      characters: "8O1",
      format,
      sum,
      cpus: { 1: "A3A", 31: "A2C" },
    });
    const stations = [
      { station: 1, code: 0x94, type: "A3A" },
      { station: 31, code: 0x9a, type: "A2C" },
    ];
    expect(found).toEqual({ baud: 19200, characters: "8O1", format, sum, stations });
    expect(asked).toEqual(["TT", "PC"]);
  },
);

test("finds a lone high station behind two stop bits, and nothing where there is nothing", async () => {
  const set = { baud: 9600, characters: "8N2", format: 2, sum: true, cpus: { 17: "A1N" } };
  expect((await search(set, { bauds: [9600] })).found).toMatchObject({
    characters: "8N2",
    stations: [{ station: 17 }],
  });
  expect((await search(set, { bauds: [300], stations: [17] })).found).toBeUndefined();
});
