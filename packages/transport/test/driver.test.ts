import { once } from "node:events";
import { connect } from "node:net";
import { VirtualClock } from "@fieldloom/sim";
import { expect, onTestFinished, test } from "vitest";
import { probe } from "../../../test/support/endpoint.js";
import { freePort, ptyPair, until } from "../../../test/support/system.js";
import { needs } from "../../../test/support/tools.js";
import { LineDriver } from "../src/index.js";

function drive(url, endpoints = [probe()], options = {}) {
  const driver = new LineDriver(
    url,
    endpoints.map((endpoint) => ({ station: "s", endpoint })),
    options,
  );
  onTestFinished(() => driver.close());
  return { driver, end: endpoints[0] };
}

const inState = (state, ...sides) => until(() => sides.every(({ driver }) => driver.state.state === state));
const EVERY_BYTE = Array.from({ length: 256 }, (_, byte) => byte);

test("a caller and a listener exchange bytes, and find each other again", async () => {
  const place = `127.0.0.1:${await freePort()}`;
  const caller = drive(`tcp://${place}`);
  await caller.driver.tried;
  expect(caller.driver.state).toMatchObject({
    state: "down",
    reason: expect.stringContaining("ECONNREFUSED"),
  });

  for (const round of [1, 2]) {
    const listener = drive(`listen://${place}`, [probe((io, bytes) => io.send(0, bytes))]);
    await inState("open", caller, listener);
    caller.end.send(...EVERY_BYTE);
    await expect.poll(() => caller.end.bytes().length).toBe(256 * round);
    await listener.driver.close();
    await inState("down", caller);
  }
  expect(caller.end.bytes()).toEqual([...EVERY_BYTE, ...EVERY_BYTE]);
});

test("several members pass bytes along, from the line and back to it", async () => {
  const place = `127.0.0.1:${await freePort()}`;
  const add = (amount) =>
    probe((io, bytes) =>
      io.repeat(
        0,
        bytes.map((byte) => byte * 2 + amount),
        0,
      ),
    );
  const sides = [drive(`listen://${place}`, [add(1), add(10)]), drive(`tcp://${place}`)];
  await inState("open", ...sides);
  sides[1].end.send(1);
  await expect.poll(() => sides[1].end.bytes()).toEqual([16]);
});

test("a second caller cannot take a live line, but can take a silent one", async () => {
  const [port, clock] = [await freePort(), new VirtualClock()];
  const listener = drive(`listen://127.0.0.1:${port}`, [probe()], { clock });
  await listener.driver.tried;
  const first = connect(port, "127.0.0.1").resume();
  await inState("open", listener);
  await once(connect(port, "127.0.0.1").resume(), "close");
  first.write("A");
  await expect.poll(() => listener.end.bytes()).toEqual([65]);

  clock.advanceTo(11e6);
  await Promise.all([once(first, "close"), once(connect(port, "127.0.0.1").resume(), "close")]);
  await inState("down", listener);
  clock.advanceTo(12e6);
  await inState("listening", listener);
});

test("a peer that vanishes without closing is given up", async () => {
  const [place, clock] = [`127.0.0.1:${await freePort()}`, new VirtualClock()];
  await drive(`listen://${place}`).driver.tried;
  const caller = drive(`tcp://${place}`, [probe()], { clock });
  await inState("open", caller);
  caller.end.send(1);
  clock.advanceTo(10e6);
  expect(caller.driver.state).toMatchObject({ state: "down", reason: "the peer has stopped answering" });
});

test("a port that is taken is reported", async () => {
  const url = `listen://127.0.0.1:${await freePort()}`;
  await drive(url).driver.tried;
  const { driver } = drive(url);
  await driver.tried;
  expect(driver.state.reason).toContain("EADDRINUSE");
});

test("serial devices carry every byte, are missed when removed in mid-write, and come back", async (context) => {
  needs("socat", context);
  const { a, b, plug, unplug } = await ptyPair();
  const sides = [a, b].map((path) => drive(`serial:${path}?baud=1500000`));
  for (let round = 1; round <= 3; round++) {
    await inState("open", ...sides);
    sides[1].end.arrivals.length = 0;
    sides[0].end.send(...EVERY_BYTE);
    await expect.poll(() => sides[1].end.bytes()).toEqual(EVERY_BYTE);
    const removed = unplug();
    sides[0].end.send(...EVERY_BYTE);
    await removed;
    await inState("down", ...sides);
    expect(sides.map(({ end }) => end.log.at(-1))).toEqual(["down", "down"]);
    await plug();
  }
});

test("a serial device that is missing or in use says so", async (context) => {
  needs("socat", context);
  const { a } = await ptyPair();
  await drive(`serial:${a}`).driver.tried;
  const drivers = [drive(`serial:${a}`).driver, drive(`serial:${a}-missing`).driver];
  await Promise.all(drivers.map(({ tried }) => tried));
  expect(drivers.map(({ state }) => state.reason)).toEqual([
    "another program has the port open",
    expect.stringContaining("no such device"),
  ]);
});
