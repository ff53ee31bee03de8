// Polls 500 tags at 19200 baud, 7E1: frames and line time beside one request a tag, and then how busy the
// poller keeps a paced pseudo-terminal in real time. Needs socat. Run: npm run build && npx tsx bench/computer-link-poll.ts
import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { ComputerLinkClient, ComputerLinkServer, memoryStandIn } from "@fieldloom/computer-link";
import {
  cpuLayout,
  DeviceMemory,
  type Endpoint,
  type EndpointIo,
  type TraceEvent,
} from "@fieldloom/core/internal";
import { PlantDefinition, runPlant, simulatePlant } from "@fieldloom/plant";
import { SimulatedBus } from "@fieldloom/sim";
import { LineDriver } from "@fieldloom/transport";

const BYTE_MS = 10_000 / 19_200;
/** What a CPU with a 20 ms scan adds to each request. */
const SCAN_MS = 20;
const PACED_MS = 15_000;
/** EOT, the loopback test and its reply. A poller then asks for the CPU's type. */
const [CLIENT_OPENING, POLLER_OPENING] = [3, 5];

/** 350 registers and 150 relays, drawn without repeats from the first `words` and `bits` of D and M. */
function scatter(words: number, bits: number): string[] {
  let state = 1;
  const draw = (device: string, range: number, count: number): string[] => {
    const points = new Set<string>();
    while (points.size < count) {
      state = (state * 48_271) % 0x7fff_ffff;
      points.add(device + (state % range));
    }
    return [...points];
  };
  return [...draw("D", words, 350), ...draw("M", bits, 150)];
}

function plantOf(addresses: readonly string[], network: object): PlantDefinition {
  const c24 = { protocol: "computer-link", plcs: [{ name: "plc", cpu: "A3A" }], ...network };
  const tags = Object.fromEntries(addresses.map((address) => [address, `plc/${address}`]));
  return PlantDefinition.parse(JSON.stringify({ version: 1, networks: { c24 }, tags }));
}

const standIn = (): Endpoint =>
  new ComputerLinkServer({
    stations: { 0: { cpu: memoryStandIn(new DeviceMemory(cpuLayout("A3A"), () => 0)) } },
  }).endpoint;

/** Counts what is sent in both directions, after the frames that open a line. */
class Meter {
  readonly wantsBytes = true;
  #sizes: number[] = [];
  readonly #opening: number;

  constructor(opening: number) {
    this.#opening = opening;
  }

  next = (event: TraceEvent): void => {
    if (event.kind === "sent") this.#sizes.push(event.bytes.length);
  };

  get row(): Record<string, number> {
    const sizes = this.#sizes.slice(this.#opening);
    const [frames, lineMs] = [sizes.length / 2, Math.round(sizes.reduce((a, b) => a + b) * BYTE_MS)];
    return { frames, "line ms": lineMs, [`ms with a ${SCAN_MS} ms scan`]: lineMs + frames * SCAN_MS };
  }
}

async function oneByOne(addresses: readonly string[]): Promise<Record<string, number>> {
  const [tracer, client] = [new Meter(CLIENT_OPENING), new ComputerLinkClient()];
  const bus = new SimulatedBus({ tracer });
  const members = [client.endpoint, standIn()].map((endpoint, index) => ({ station: `${index}`, endpoint }));
  bus.addNetwork({ name: "c24", topology: "bus", symbolRate: 8000 / BYTE_MS, members });
  const reads = addresses.map((address) => client.plc().read([address]));
  bus.clock.advanceTo(60e6);
  await Promise.all(reads);
  return tracer.row;
}

async function merged(addresses: readonly string[], maxGap?: number): Promise<Record<string, number>> {
  const meter = new Meter(POLLER_OPENING);
  const plant = await simulatePlant(plantOf(addresses, { every: "1h", maxGap }), { trace: meter.next });
  await plant.advance(60_000);
  await plant.stop();
  return meter.row;
}

/** Holds each reply until the request and the reply would have crossed the line. `busy` gets their line time. */
function paced(server: Endpoint, busy: (ms: number) => void): Endpoint {
  let [freeUs, io, reply] = [0, undefined as EndpointIo | undefined, undefined as Uint8Array | undefined];
  const occupy = (bytes: Uint8Array, nowUs: number): void => {
    freeUs = Math.max(freeUs, nowUs) + bytes.length * BYTE_MS * 1000;
    busy(bytes.length * BYTE_MS);
  };
  return {
    get deadlineUs() {
      return reply ? freeUs : Number.POSITIVE_INFINITY;
    },
    start: (given, nowUs) => {
      io = given;
      const send = (_port: number, bytes: Uint8Array): void => {
        occupy(bytes, 0);
        reply = bytes;
      };
      server.start({ ...given, send }, nowUs);
    },
    receive: (port, bytes, nowUs) => {
      occupy(bytes, nowUs);
      server.receive(port, bytes, nowUs);
    },
    wake: () => {
      if (reply) io?.send(0, reply);
      reply = undefined;
    },
    lineChanged: () => {},
    stop: () => {},
  };
}

async function busyShare(addresses: readonly string[]): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), "fieldloom-"));
  const [near, far] = [join(folder, "a"), join(folder, "b")];
  const socat = spawn("socat", [`pty,raw,echo=0,link=${near}`, `pty,raw,echo=0,link=${far}`]);
  try {
    while (!(existsSync(near) && existsSync(far))) await setTimeout(10);
    const marks: { atMs: number; busyMs: number }[] = [];
    const endpoint = paced(standIn(), (busyMs) => marks.push({ atMs: performance.now(), busyMs }));
    const module = new LineDriver(`serial:${far}`, [{ station: "plc", endpoint }], { topology: "bus" });
    await module.tried;
    const plant = await runPlant(
      plantOf(addresses, { every: "1s", line: `serial:${near}?baud=19200&format=7E1` }),
    );
    await setTimeout(PACED_MS);
    await Promise.all([plant.stop(), module.close()]);
    // From the start of the first read to the start of the last.
    const reads = marks.slice(POLLER_OPENING);
    const busyMs = reads.slice(0, -2).reduce((sum, mark) => sum + mark.busyMs, 0);
    return `${((100 * busyMs) / (reads[reads.length - 2].atMs - reads[0].atMs)).toFixed(1)}%`;
  } finally {
    socat.kill();
    rmSync(folder, { recursive: true, force: true });
  }
}

for (const [name, addresses] of [
  ["D0..D1023 and M0..M2047", scatter(1024, 2048)],
  ["D0..D6143 and M0..M8191", scatter(6144, 8192)],
] as const) {
  console.log(`500 tags scattered over ${name}`);
  console.table({
    "one request a tag": await oneByOne(addresses),
    merged: await merged(addresses),
    "maxGap: 16": await merged(addresses, 16),
  });
  console.log(`The poller keeps a paced line ${await busyShare(addresses)} busy.\n`);
}
