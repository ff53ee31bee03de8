import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { ComputerLinkServer, Server1e, type StandInModule, serialDefaults } from "@fieldloom/computer-link";
import {
  type Clock,
  type Endpoint,
  EndpointRunner,
  type Medium,
  messageOf,
  type Tracer,
} from "@fieldloom/core/internal";
import { LineDriver, RealClock } from "@fieldloom/transport";
import { gatewayError, hostPortText, parseHostPort, type RunningServer, type StartContext } from "../kind.js";
import type { LinkSettings, Settings1e } from "./kinds.js";
import { moduleOf } from "./module.js";

const MAX_UNREAD_BYTES = 1 << 20;
/** A client that is being sent away has this long to take its last reply. */
const LINGER_MS = 1000;

export async function serveLine(
  settings: LinkSettings,
  { plant, at, tracer }: StartContext,
): Promise<RunningServer> {
  const { format, sum, plcs = [{}] } = settings;
  const stations = Object.fromEntries(
    plcs.map((rack) => [
      rack.station ?? 0,
      moduleOf(plant, rack, { ...settings, by: { via: "computer-link", client: at } }),
    ]),
  );
  const { endpoint } = new ComputerLinkServer({ format, sum, stations });
  const driver = new LineDriver(at, [{ station: "server", endpoint }], {
    network: "computer-link",
    topology: "bus",
    defaults: serialDefaults(),
    onlyAnswers: true,
    tracer,
  });
  await driver.tried;
  return {
    url: `computer-link:${at.replace(/^serial:/i, "")}`,
    status: () => (driver.state.state === "down" ? { problem: `${at} is down: ${driver.state.reason}` } : {}),
    stop: () => driver.close(),
  };
}

const clientOf = (socket: Socket): string => hostPortText(socket.remoteAddress ?? "", socket.remotePort ?? 0);

function serveSocket(socket: Socket, endpoint: Endpoint, clock: Clock, tracer: Tracer): void {
  const report = (message: string): void => runner.emit({ kind: "error", code: "client-dropped", message });
  const medium: Medium = {
    timing: { medium: "uart", byteUs: 0, latencyUs: 0 },
    transmit: (_port, bytes) => {
      if (!socket.writable) return;
      socket.write(Buffer.from(bytes));
      if (socket.writableLength <= MAX_UNREAD_BYTES) return;
      report("it does not read its replies");
      socket.destroy();
    },
    hangUp: (_port, reason) => {
      report(reason);
      const timer = setTimeout(() => socket.destroy(), LINGER_MS);
      socket.end().once("close", () => clearTimeout(timer));
    },
  };
  const station = clientOf(socket);
  const runner = new EndpointRunner({ station, endpoint }, { network: "1e", clock, medium, tracer });
  runner.start();
  socket.setNoDelay(true).setKeepAlive(true, 5000);
  // An error is followed by `close`.
  socket.on("error", () => {}).on("close", () => runner.stop());
  socket.on("data", (bytes: Buffer) => runner.receive(0, bytes));
}

export async function serve1e(
  settings: Settings1e,
  { plant, at, tracer }: StartContext,
): Promise<RunningServer> {
  const { encoding, maxConnections = 64 } = settings;
  const moduleFor = (client?: string): StandInModule =>
    moduleOf(plant, settings, { ...settings, by: { via: "1e", client } });
  // A mistake in the settings shows now, and not when the first client calls.
  moduleFor();
  const [clock, sockets] = [new RealClock(), new Set<Socket>()];
  const server = createServer((socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
    const module = moduleFor(clientOf(socket));
    serveSocket(socket, new Server1e({ ...module, encoding }).endpoint, clock, tracer);
  });
  server.maxConnections = maxConnections;
  const { host, port } = parseHostPort(at);
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw gatewayError(
      "cannot-listen",
      `cannot serve 1E at ${hostPortText(host, port)}: ${messageOf(error)}`,
      error,
    );
  }
  // A failed accept, as when descriptors run out, leaves the server listening.
  server.on("error", () => {});
  return {
    url: `1e://${hostPortText(host, (server.address() as AddressInfo).port)}${encoding === "ascii" ? "?encoding=ascii" : ""}`,
    status: () => ({ gauges: { clients: sockets.size } }),
    stop: async () => {
      const closed = once(server.close(), "close");
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
