// One visit to each kind of server: connect, write a register, read it back, follow a tag, and leave.
import { once } from "node:events";
import { connect } from "node:net";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client1e, ComputerLinkClient, type Plc, serialDefaults } from "@fieldloom/computer-link";
import { connectMms } from "@fieldloom/mms";
import { LineDriver } from "@fieldloom/transport";
import { connectAsync } from "mqtt";
import * as ua from "node-opcua";
import { type Places, until } from "./rig.js";

/** Gives what it read back. A rude client leaves without a goodbye, or in the middle of a request. */
export type Visit = (value: number, isRude: boolean) => Promise<unknown>;

const STAY_MS = 300;
const TOPIC = `fieldloom/${hostname()}`;
/** By the HTTP server. */
const EVENTS_KEPT = 1000;
const patience = (): { signal: AbortSignal } => ({ signal: AbortSignal.timeout(20_000) });

export async function callApi(places: Places, route: string, body?: object): Promise<Response> {
  const headers = { connection: "close", ...(body && { "content-type": "application/json" }) };
  const init = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const response = await fetch(new URL(`api/v1/${route}`, places("http")), {
    ...init,
    headers,
    ...patience(),
  });
  if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
  return response;
}

export async function readTag(places: Places, name: string): Promise<{ value: unknown; quality: string }> {
  return (await callApi(places, `tags/${name}`)).json() as Promise<{ value: unknown; quality: string }>;
}

function mms(places: Places): Visit {
  return async (value, isRude) => {
    const client = await connectMms({ host: "127.0.0.1", port: Number(places("mms").port) });
    try {
      client.watch(["out"], () => {});
      await client.write("mms", { type: "integer", value });
      await sleep(STAY_MS);
      return (await client.read("mms")).value;
    } finally {
      if (isRude) client.abort();
      else await client.close();
    }
  };
}

function modbus(places: Places): Visit {
  return async (value, isRude) => {
    const socket = connect(Number(places("modbus").port), "127.0.0.1").on("error", () => {});
    const ask = async (code: number, operand: number): Promise<Buffer> => {
      socket.write(Uint8Array.of(0, 1, 0, 0, 0, 6, 1, code, 0, 1, operand >> 8, operand & 0xff));
      return (await once(socket, "data", patience()))[0];
    };
    try {
      await ask(6, value);
      await sleep(STAY_MS);
      return (await ask(3, 1)).readUInt16BE(9);
    } finally {
      if (isRude) socket.write(Uint8Array.of(0, 2, 0, 0, 0), () => socket.resetAndDestroy());
      else socket.end();
    }
  };
}

function http(places: Places): Visit {
  return async (value) => {
    const stream = await callApi(places, "stream?tags=out&status=true&eventsAfter=0&intervalMs=100");
    try {
      await callApi(places, "tags/http", { value });
      await (await fetch(new URL("metrics", places("http")), patience())).text();
      await sleep(STAY_MS);
      return (await readTag(places, "http")).value;
    } finally {
      await stream.body?.cancel();
    }
  };
}

/** The OPC UA sessions and subscriptions that the gateway holds. */
export async function opcuaHeld(places: Places): Promise<number> {
  const response = await fetch(new URL("metrics", places("http")), {
    headers: { connection: "close" },
    ...patience(),
  });
  const gauges = [...(await response.text()).matchAll(/_(?:clients|subscriptions)\{server="opcua"\} (\d+)/g)];
  if (gauges.length !== 2) throw new Error("the metrics lack OPC UA's clients or subscriptions");
  return Number(gauges[0][1]) + Number(gauges[1][1]);
}

/** Each refused command is an event and a write. Left to the rounds, the histories would be filling for most of a run. */
export async function fillHistories(places: Places): Promise<void> {
  const client = await connectAsync(places("mqtt").href, { reconnectPeriod: 0 }, false);
  let answers = 0;
  client.on("message", () => answers++);
  try {
    await client.subscribeAsync(`${TOPIC}/result/#`);
    for (let n = 0; n < EVENTS_KEPT; n++) await client.publishAsync(`${TOPIC}/write/none-${n}`, "{}");
    await until("the histories to fill", () => answers >= EVENTS_KEPT);
  } finally {
    client.end(true);
  }
}

function mqtt(places: Places): Visit {
  return async (value, isRude) => {
    const client = await connectAsync(places("mqtt").href, { reconnectPeriod: 0 }, false);
    client.on("error", () => {});
    try {
      const answer = new Promise<Buffer>((resolve) => client.once("message", (_, body) => resolve(body)));
      client.subscribe(`${TOPIC}/result/mqtt`);
      client.publish(`${TOPIC}/write/mqtt`, JSON.stringify({ value, time: Date.now() }));
      const result = await Promise.race([answer, sleep(3000)]);
      if (!result?.includes('"done"')) throw new Error(result ? "the command is refused" : "no result");
      return (await readTag(places, "mqtt")).value;
    } finally {
      client.end(isRude);
    }
  };
}

function opcua(places: Places, folder: string): Visit {
  const manager = new ua.OPCUACertificateManager({
    rootFolder: join(folder, "client-keys"),
    automaticallyAcceptUnknownCertificate: true,
  });
  // Or each client would dispose of it.
  manager.referenceCounter++;
  return async (value, isRude) => {
    const client = ua.OPCUAClient.create({
      clientCertificateManager: manager,
      endpointMustExist: false,
      connectionStrategy: { maxRetry: 0 },
      requestedSessionTimeout: 10_000,
      keepPendingSessionsOnDisconnect: isRude,
    });
    try {
      await client.connect(places("opc.tcp").href);
      const session = await client.createSession();
      const subscription = await session.createSubscription2({ requestedPublishingInterval: 100 });
      await subscription.monitor({ nodeId: "ns=2;s=out" }, { queueSize: 10 }, ua.TimestampsToReturn.Both);
      const node = { nodeId: "ns=2;s=opcua", attributeId: ua.AttributeIds.Value };
      await session.write({ ...node, value: { value: { dataType: ua.DataType.Int16, value } } });
      await sleep(3 * STAY_MS);
      return (await session.read(node)).value.value;
    } finally {
      await client.disconnect();
    }
  };
}

async function visitPlc(line: LineDriver, plc: Plc, register: string, value: number): Promise<unknown> {
  try {
    await line.tried;
    await plc.write(register, value);
    await sleep(STAY_MS);
    return (await plc.readWords(register, 1))[0];
  } finally {
    await line.close();
  }
}

/** By the kind of server. */
export function visits(places: Places, folder: string): Record<string, Visit> {
  return {
    mms: mms(places),
    modbus: modbus(places),
    http: http(places),
    mqtt: mqtt(places),
    opcua: opcua(places, folder),
    "computer-link": (value) => {
      const client = new ComputerLinkClient();
      const members = [{ station: "host", endpoint: client.endpoint }];
      const line = new LineDriver(places("serial").href, members, { defaults: serialDefaults() });
      return visitPlc(line, client.plc(), "D5", value);
    },
    "1e": (value) => {
      const client = new Client1e();
      const line = new LineDriver(places("1e").href, [{ station: "host", endpoint: client.endpoint }]);
      return visitPlc(line, client.plc(), "D6", value);
    },
  };
}
