import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { freePort, until } from "../../../test/support/system.js";
import { PlantDefinition, runPlant } from "../src/index.js";
import { SMALL, TWO_LOOPS } from "./plants.js";

async function run(text, options) {
  const plant = await runPlant(PlantDefinition.parse(text), options);
  onTestFinished(() => plant.stop());
  return plant;
}

const good = (plant, address, value) =>
  expect.poll(() => plant.tag(address).read()).toMatchObject({ value, quality: "good" });

test.each([
  [{ host: ["plc"] }, /needs a line/],
  [{ host: ["pcl"] }, /no station or network is named "pcl"/],
  [{ lines: { three: "sim" } }, /no network is named "three"/],
  [{ lines: { one: "serial:x" } }, /plays all of its stations/],
  [{ lines: { one: "x" } }, /write serial:PATH/],
  [{ host: ["spare", "box"], lines: { one: "serial:x" } }, /must be neighbours/],
  [{ host: ["plc"], lines: { one: "serial:x", two: "serial:x?baud=300" } }, /cannot share serial:x/],
  [{ host: ["one"], lines: { one: "serial:x" } }, /wire from out\/Y0..YF to in\/X0..XF cannot cross/],
])("%j is refused", async (options, message) => {
  await expect(run(TWO_LOOPS, options)).rejects.toThrow(message);
});

test.each([
  [["plc"], ["loop"]],
  [["plc", "valves"], ["sensors"]],
  [["plc", "sensors"], ["valves"]],
])("%j and %j work together over TCP", async (near, far) => {
  const place = `127.0.0.1:${await freePort()}`;
  const second = await run(SMALL, { host: far, lines: { loop: `listen://${place}` } });
  const first = await run(SMALL, { host: near, lines: { loop: `tcp://${place}` } });
  const host = (station) => (near.includes(station) ? first : second);
  await first.tag("valve").write(true);
  await good(host("valves"), "valves/Y0", true);
  await good(first, "sensor", false);
  expect(second.tag("sensor").read()).toMatchObject({
    quality: "bad",
    reason: "plc is played by another process",
  });
  await expect(second.tag("valve").write(true)).rejects.toMatchObject({ code: "station-unavailable" });
  expect(() => first.inject({ kind: "dead", station: "plc" })).toThrow(/real line/);

  await first.stop();
  await expect
    .poll(() => host("valves").tag("valves/Y0").read())
    .toMatchObject({ value: false, quality: "bad" });
});

test("one loop on a line and one simulated run in the same process", async () => {
  const place = `127.0.0.1:${await freePort()}`;
  await run(TWO_LOOPS, { host: ["idle"], lines: { two: `listen://${place}` } });
  const plant = await run(TWO_LOOPS, { host: ["plc", "one", "in"], lines: { two: `tcp://${place}` } });
  await plant.tag("plc/D0").write(321);
  await good(plant, "plc/D1", 321);
  expect(plant.status().networks.map(({ line }) => line?.state)).toEqual([undefined, "open"]);
});

test.each(["", "&echo=true"])(
  "a two-wire adapter that echoes, and delivers byte by byte, does no harm (%j)",
  async (option) => {
    const port = await freePort();
    const remote = await run(SMALL, {
      host: ["loop"],
      lines: { loop: `listen://127.0.0.1:${port}?latency=2s${option}` },
    });
    const adapter = createServer((near) => {
      const ends = [near, connect(port, "127.0.0.1")];
      for (const end of ends) {
        end.setNoDelay().on("error", () => {});
        end.on("close", () => ends.map((other) => other.destroy()));
        end.on("data", (bytes) =>
          [...bytes].map((byte) => ends.map((other) => other.write(Buffer.of(byte)))),
        );
      }
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void adapter.close());
    await once(adapter, "listening");
    const plant = await run(SMALL, {
      host: ["plc"],
      lines: { loop: `tcp://127.0.0.1:${adapter.address().port}?latency=2s${option}` },
    });
    await plant.tag("valve").write(true);
    await good(remote, "valves/Y0", true);
    await until(() => plant.status().networks[0].cycles > 20);
    expect([plant, remote].map((end) => end.status().networks[0].errors)).toEqual([{}, {}]);
  },
);
