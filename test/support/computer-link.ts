import { once } from "node:events";
import { createServer } from "node:net";
import { memoryStandIn } from "@fieldloom/computer-link";
import { cpuLayout, DeviceMemory } from "@fieldloom/core/internal";
import { LineDriver } from "@fieldloom/transport";
import { onTestFinished } from "vitest";

export function plcMemory(type = "A3A", values = {}) {
  const memory = new DeviceMemory(cpuLayout(type), Date.now);
  for (const [address, value] of Object.entries(values)) memory.write(address, value);
  return { memory, cpu: memoryStandIn(memory) };
}

export async function drive(url, endpoint) {
  const driver = new LineDriver(url, [{ station: "end", endpoint }], { topology: "bus" });
  onTestFinished(() => driver.close());
  await driver.tried;
  return driver;
}

/**
 * A server whose line the test can tamper with. `onRequest` returns false to swallow the bytes, and `onReply`
 * to keep the reply back. Both are given `send`, which writes to the line.
 */
export function tampered(endpoint, hooks) {
  let send = (_text) => {};
  const text = (bytes) => Buffer.from(bytes).toString("latin1");
  return {
    get deadlineUs() {
      return endpoint.deadlineUs;
    },
    start(io, nowUs) {
      send = (data) => io.send(0, Buffer.from(data, "latin1"));
      const reply = (_port, bytes) => hooks.onReply?.(text(bytes), send) !== false && send(text(bytes));
      endpoint.start({ ...io, send: reply }, nowUs);
    },
    receive: (port, bytes, nowUs) =>
      hooks.onRequest?.(text(bytes), send) !== false && endpoint.receive(port, bytes, nowUs),
    wake: (nowUs) => endpoint.wake(nowUs),
    lineChanged: (...change) => endpoint.lineChanged(...change),
    stop: (nowUs) => endpoint.stop(nowUs),
  };
}

/** A loopback server that lasts as long as the test. */
export async function listen(onSocket) {
  const sockets = [];
  const server = createServer((socket) =>
    onSocket(
      socket.setNoDelay(true).on("error", () => {}),
      sockets.push(socket),
    ),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}
