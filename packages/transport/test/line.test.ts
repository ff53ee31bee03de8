import { mkdirSync, writeFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { VirtualClock } from "@fieldloom/sim";
import { expect, test } from "vitest";
import { scratch } from "../../../test/support/system.js";
import { Line } from "../src/line.js";
import { parseLineUrl, timingOf } from "../src/line-url.js";
import { listFromSysfs } from "../src/sysfs.js";

function rig(echoTiming?) {
  const clock = new VirtualClock();
  const device = { present: false, attempts: [], connections: [] };
  const connector = {
    async open(events) {
      device.attempts.push(clock.nowUs / 1000);
      if (!device.present) throw new Error("absent");
      const connection = { events, backlog: 0, written: [], closed: false };
      connection.write = (bytes) => connection.written.push(...bytes);
      connection.close = async () => void Object.assign(connection, { closed: true });
      device.connections.push(connection);
      return connection;
    },
    async dispose() {},
  };
  const received = [];
  const line = new Line(
    connector,
    clock,
    { data: (bytes) => received.push(...bytes), changed() {} },
    echoTiming,
  );
  const pass = async (ms) => {
    await setImmediate();
    for (let step = 0; step < ms; step += 100) {
      clock.advanceTo(clock.nowUs + 100_000);
      await setImmediate();
    }
  };
  return { clock, device, line, received, pass };
}

test("it retries with a back-off that doubles up to five seconds, and shows why", async () => {
  const { device, line, pass } = rig();
  await pass(17_000);
  expect(device.attempts).toEqual([0, 100, 300, 700, 1500, 3100, 6300, 11_300, 16_300]);
  expect(line.state).toEqual({ state: "down", reason: "absent", retryMs: 5000 });
});

test("what was written while it was down is not sent later, and a dead connection is not heard", async () => {
  const { device, line, received, pass } = rig();
  device.present = true;
  await pass(2000);
  const [first] = device.connections;
  first.events.lost("unplugged");
  line.write([1]);
  await pass(100);
  line.write([2]);
  first.events.data(Uint8Array.of(9));
  first.events.lost("again");
  expect([first.closed, first.written, device.connections[1].written, received]).toEqual([true, [], [2], []]);
  expect(line.state.state).toBe("open");
});

test("a far end that takes no more data is dropped, not queued for", async () => {
  const { device, line, pass } = rig();
  device.present = true;
  await pass(0);
  device.connections[0].backlog = 20_000;
  line.write([1]);
  await pass(0);
  expect(line.state).toMatchObject({ state: "down", reason: "the far end takes no more data" });
});

test("closing leaves no timer, even while it is opening", async () => {
  const { clock, device, line } = rig();
  device.present = true;
  await undefined;
  await line.close();
  expect(device.connections.map(({ closed }) => closed)).toEqual([true]);
  expect([clock.nextUs, line.state.state]).toEqual([Number.POSITIVE_INFINITY, "closed"]);
});

test("an adapter's echo is skipped however it is cut, and one that never comes eats nothing", async () => {
  const { device, line, received, pass } = rig({ byteUs: 100, latencyUs: 50_000 });
  device.present = true;
  await pass(0);
  const { events } = device.connections[0];
  line.write([1, 2, 3]);
  events.data(Uint8Array.of(1));
  events.data(Uint8Array.of(2, 3, 7));
  line.write([4]);
  await pass(100);
  events.data(Uint8Array.of(8));
  expect(received).toEqual([7, 8]);
});

test("line URLs give their settings and timing", () => {
  const serial = parseLineUrl("serial:/dev/ttyUSB0?baud=10000&format=7e2&latency=20ms");
  expect(serial).toMatchObject({
    kind: "serial",
    path: "/dev/ttyUSB0",
    dataBits: 7,
    parity: "even",
    stopBits: 2,
  });
  expect(timingOf(serial)).toEqual({ medium: "uart", byteUs: 1100, latencyUs: 20_000 });
  expect(parseLineUrl("serial:COM3", { baud: 38400, format: "8N1" })).toMatchObject({
    path: "COM3",
    baud: 38400,
  });
  expect(parseLineUrl("tcp://[::1]:4001")).toMatchObject({ kind: "tcp", host: "::1", port: 4001 });
});

test.each([
  ["/dev/ttyS0", /write serial:PATH/],
  ["tcp://:4001", /HOST:PORT/],
  ["listen://127.0.0.1:0", /1 and 65535/],
  ["serial:x?baud=fast", /baud is a whole number/],
  ["serial:x?buad=9600", /"buad" is not an option/],
  ["serial:x?baud=300&baud=600", /twice/],
  ["serial:x?format=9X1", /like 8N1/],
  ["serial:x?latency=5", /not a time/],
])("%s is refused", (url, message) => {
  expect(() => parseLineUrl(url)).toThrow(message);
});

test("without udev, ports are those with hardware behind them", () => {
  const path = scratch();
  for (const folder of ["tty1", "ttyS0/device", "ttyS1/device", "ttyUSB0/device"])
    mkdirSync(path(folder), { recursive: true });
  writeFileSync(path("ttyS0/type"), "4\n");
  writeFileSync(path("ttyS1/type"), "0\n");
  expect(listFromSysfs(path(""))).toEqual([{ path: "/dev/ttyS0" }, { path: "/dev/ttyUSB0" }]);
});
