// Modbus on TCP: the MBAP header, and each connection's requests in turn.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "@fieldloom/core/internal";
import type { TagCatalog } from "@fieldloom/plant/internal";
import { gatewayError, hostPortText, parseHostPort, type RunningServer, type StartContext } from "../kind.js";
import type { ModbusSettings } from "./kind.js";
import { defaultBlocks } from "./map.js";
import { EXCEPTIONS, Refusal, respond } from "./pdu.js";
import { Tables } from "./tables.js";

/** The transaction, protocol and length fields. The length counts the unit identifier and the PDU. */
const PREFIX = 6;
const LONGEST = 254;
const KEEP_ALIVE_MS = 5000;

/** It throws at a wrong header. To search on for a right one could take data for a write. */
export async function* requests(
  socket: AsyncIterable<Buffer> & Partial<Pick<Socket, "destroyed">>,
): AsyncGenerator<Buffer> {
  let pending = Buffer.alloc(0);
  for await (const chunk of socket) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= PREFIX && !socket.destroyed) {
      const length = pending.readUInt16BE(4);
      if (pending.readUInt16BE(2) !== 0 || length < 2 || length > LONGEST)
        throw gatewayError("not-modbus-tcp", "it sent no Modbus TCP header; is it set to RTU over TCP?");
      if (pending.length < PREFIX + length) break;
      yield pending.subarray(0, PREFIX + length);
      pending = pending.subarray(PREFIX + length);
      // A client that sends many requests at once must not hold up the plant.
      await nextTurn();
    }
  }
}

async function serveSocket(
  socket: Socket,
  tables: Tables,
  counters: { requests: number; exceptions: number },
  { plant, tracer }: StartContext,
): Promise<void> {
  const station = hostPortText(socket.remoteAddress ?? "", socket.remotePort ?? 0);
  const report = (kind: "error" | "notice", code: string, message: string): void =>
    tracer.next({ timeUs: 0, network: "modbus", station, kind, code, message });
  const answer = async (request: Buffer): Promise<Buffer> => {
    counters.requests++;
    try {
      const unit = tables.unit(plant, request[PREFIX], { via: "modbus", client: station });
      return await respond(request.subarray(PREFIX + 1), unit);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      counters.exceptions++;
      report("notice", error.code, error.message);
      return Buffer.of(request[PREFIX + 1] | 0x80, EXCEPTIONS[error.code]);
    }
  };
  try {
    for await (const request of requests(socket)) {
      const response = Buffer.concat([request.subarray(0, PREFIX + 1), await answer(request)]);
      response.writeUInt16BE(response.length - PREFIX, 4);
      // A client that takes no responses is given no more.
      await new Promise((sent) => socket.write(response, sent));
    }
  } catch (error) {
    if (!/^(ECONNRESET|EPIPE|ERR_STREAM_)/.test((error as { code?: string }).code ?? ""))
      report("error", "client-dropped", messageOf(error));
  }
  socket.destroy();
}

export function prepare(
  settings: ModbusSettings,
  catalog: TagCatalog,
): (context: StartContext) => Promise<RunningServer> {
  const tables = new Tables(settings.blocks ?? defaultBlocks(catalog), catalog);
  return (context) => serve(tables, settings, context);
}

async function serve(
  tables: Tables,
  settings: ModbusSettings,
  context: StartContext,
): Promise<RunningServer> {
  const { at, tracer } = context;
  const counters = { requests: 0, exceptions: 0 };
  const sockets = new Set<Socket>();
  const options = {
    allowHalfOpen: true,
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
  };
  const server = createServer(options, (socket) => {
    sockets.add(socket.on("error", () => {}).once("close", () => sockets.delete(socket)));
    void serveSocket(socket, tables, counters, context);
  });
  server.maxConnections = settings.maxConnections ?? 64;
  server.on("drop", (client) => {
    const message = `it was turned away, since all ${server.maxConnections} connections are in use`;
    const station = client?.remoteAddress ?? "";
    tracer.next({ timeUs: 0, network: "modbus", station, kind: "error", code: "client-dropped", message });
  });
  const { host, port } = parseHostPort(at);
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const message = `cannot serve Modbus at ${hostPortText(host, port)}: ${messageOf(error)}`;
    throw gatewayError("cannot-listen", message, error);
  }
  // A failed accept, as when descriptors run out, leaves the server listening.
  server.on("error", () => {});
  return {
    url: `modbus://${hostPortText(host, (server.address() as AddressInfo).port)}`,
    status: () => ({ counters: { ...counters }, gauges: { clients: sockets.size } }),
    stop: async () => {
      const closed = once(server.close(), "close");
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
