import { setImmediate } from "node:timers/promises";
import { MmsClient, MmsServer, MmsServiceError } from "@fieldloom/mms";
import { SimulatedBus } from "@fieldloom/sim";
import { probe } from "../../../test/support/endpoint.js";

export const bytes = (hex) => Uint8Array.from(Buffer.from(hex.replace(/\s/g, ""), "hex"));
export const hex = (data) => Buffer.from(data).toString("hex");
export const ascii = (text) => hex(Buffer.from(text));
export const int = (value) => ({ type: "integer", value });
export const float = (value) => ({ type: "floating-point", value, size: 32 });
export const array = (...value) => ({ type: "array", value });
export const struct = (...value) => ({ type: "structure", value });
export const I16 = { type: "integer", size: 16 };
const F32 = { type: "floating-point", size: 32, exponentSize: 8 };

/** A variable that keeps what is written to it. */
export function cell(type, initial) {
  let held = initial;
  const listeners = new Set();
  return {
    type,
    listeners,
    read: () => held,
    write(data) {
      held = data;
      for (const listener of listeners) listener(data);
    },
    watch(listener) {
      listeners.add(listener);
      listener(held);
      return () => listeners.delete(listener);
    },
  };
}

/** A small device with something for every service. */
export function device() {
  const phase = {
    type: "structure",
    components: [
      { name: "volts", type: F32 },
      { name: "taps", type: { type: "array", length: 2, of: I16 } },
    ],
  };
  const self = { content: Uint8Array.of(1, 2, 3), state: "stopped", slow: [], statusListeners: new Set() };
  const later = () => new Promise((resolve) => self.slow.push(resolve));
  const variables = new Map([
    ["count", cell(I16, int(7))],
    ["speed", cell(F32, float(1.5))],
    ["label", cell({ type: "visible-string", size: -8 }, { type: "visible-string", value: "idle" })],
    [
      "phases",
      cell(
        { type: "array", length: 3, of: phase },
        array(...[0, 1, 2].map((n) => struct(float(230 + n), array(int(n), int(-n - 1))))),
      ),
    ],
    [
      "blob",
      cell({ type: "octet-string", size: -60_000 }, { type: "octet-string", value: new Uint8Array(0) }),
    ],
    ["fixed", { type: I16, read: () => int(1) }],
    ["slow", { type: I16, read: later, write: later }],
    ["faulty", { type: I16, read: () => JSON.parse("secret") }],
  ]);
  const become = (state) => () => {
    self.state = state;
  };
  const cellDomain = {
    variables,
    capabilities: ["A3A"],
    upload: () => self.content,
    download(content) {
      if (content[0] === 0xff)
        throw new MmsServiceError({
          errorClass: "vmd-state",
          code: "domain-transfer-problem",
          description: "not an image",
        });
      self.content = content;
    },
    program: {
      state: () => self.state,
      control: { start: become("running"), resume: become("running"), stop: become("stopped") },
    },
  };
  const many = new Map(Array.from({ length: 500 }, (_, index) => [`v${index}`, cell(I16, int(index))]));
  self.variables = variables;
  self.vmd = {
    identity: { vendor: "Acme", model: "Press", revision: "2.1" },
    capabilities: ["one", "two"],
    variables: new Map([["mode", cell(I16, int(3))]]),
    domains: new Map([
      ["cell", cellDomain],
      ["many", { variables: many, program: { state: () => "running" } }],
    ]),
    at: (address) => (address === "%W0" ? variables.get("count") : undefined),
    watchStatus(listener) {
      self.statusListeners.add(listener);
      return () => self.statusListeners.delete(listener);
    },
  };
  return self;
}

/** Pairs of endpoints on one simulated bus. `run` passes virtual time until a promise settles. */
export function cable() {
  const trace = [];
  const bus = new SimulatedBus({ tracer: { wantsBytes: true, next: (event) => trace.push(event) } });
  let pairs = 0;
  const join = (client, server) => {
    const suffix = pairs++ || "";
    // The listening end is powered first.
    const members = [
      { station: `server${suffix}`, endpoint: server },
      { station: `client${suffix}`, endpoint: client },
    ];
    bus.addNetwork({ name: `link${suffix}`, symbolRate: 10e6, members });
  };
  const pass = async (ms) => {
    const endUs = bus.clock.nowUs + ms * 1000;
    do {
      await setImmediate();
      bus.clock.advanceTo(Math.min(bus.clock.nextUs, endUs));
    } while (bus.clock.nowUs < endUs);
    await setImmediate();
  };
  const run = async (promise) => {
    let isSettled = false;
    const settle = () => {
      isSettled = true;
    };
    promise.then(settle, settle);
    for (await setImmediate(); !isSettled; await setImmediate()) {
      if (bus.clock.nextUs > 3600e6) throw new Error("it never settles");
      bus.clock.advanceTo(bus.clock.nextUs);
    }
    return promise;
  };
  const sent = (station) =>
    trace.filter((event) => event.kind === "sent" && event.station === station).map((event) => event.bytes);
  return {
    bus,
    trace,
    join,
    pass,
    run,
    sent,
    failure: (promise) =>
      run(promise).then(
        () => "no error",
        (error) => error,
      ),
  };
}

/** Our client and our server. */
export async function rig(clientOptions = {}, serverOptions = {}, opens = true) {
  const line = cable();
  const plc = device();
  const server = new MmsServer(plc.vmd, serverOptions);
  const another = (options) => {
    const client = new MmsClient(line.bus.clock, options);
    line.join(client.endpoint, server.endpoint());
    return client;
  };
  const client = another(clientOptions);
  if (opens) await line.run(client.opened());
  return { ...line, plc, client, another };
}

// What follows is worked from the standards' rules, with none of the package's code.

export function tlv(tag, ...parts) {
  const contents = parts.join("").replace(/\s/g, "");
  const length = contents.length / 2;
  const digits = length.toString(16).padStart(length < 256 ? 2 : 4, "0");
  return tag + (length < 128 ? "" : length < 256 ? "81" : "82") + digits + contents;
}

export const tpkt = (tpdu) => `0300${(tpdu.length / 2 + 4).toString(16).padStart(4, "0")}${tpdu}`;
export const dataPacket = (pdu) => tpkt(`02f08001000100${tlv("61", tlv("30", "020103", tlv("a0", pdu)))}`);
export const name = (domain, item) => tlv("a1", tlv("1a", ascii(domain)), tlv("1a", ascii(item)));
export const readPdu = (id, item) =>
  tlv("a0", `0201${id}`, tlv("a4", tlv("a1", tlv("a0", tlv("30", tlv("a0", name("cell", item)))))));
const unit = (code, contents) => code + (contents.length / 2).toString(16).padStart(2, "0") + contents;
const ALL_SERVICES = "820c03fffffffffffffffffffff8";
const initiate = (tag, { size = "00fde8", outstanding = "05", services = ALL_SERVICES }) =>
  tlv(
    "be",
    tlv(
      "28",
      "020103",
      tlv(
        "a0",
        tlv(
          tag,
          tlv("80", size),
          tlv("81", outstanding),
          "820105 830104",
          tlv("a4", "800101 810305f100", services),
        ),
      ),
    ),
  );
const handshake = (code, parameters, apdu) =>
  tpkt(
    `02f080${unit(code, `050613010016010214020002${unit("c1", tlv("31", "a003800101", tlv("a2", parameters, tlv("61", tlv("30", "020101", tlv("a0", apdu))))))}`)}`,
  );

export const connectRequest = (sizeCode = "0d") => tpkt(`09e00000000700c001${sizeCode}`);
export const connectConfirm = (sizeCode = "0d") => tpkt(`09d00001000700c001${sizeCode}`);
export const associate = (terms = {}) =>
  handshake(
    "0d",
    tlv("a4", tlv("30", "020101 060452010001 300406025101"), tlv("30", "020103 060528ca220201 300406025101")),
    tlv("60", "a107060528ca220203", initiate("a8", terms)),
  );
export const accept = (terms = {}) =>
  handshake(
    "0e",
    tlv("a5", "300780010081025101".repeat(2)),
    tlv("61", "a107060528ca220203 a203020100 a305a103020100", initiate("a9", terms)),
  );

function scripted(line) {
  const peer = probe();
  const say = async (packets) => {
    peer.io.send(0, bytes(packets));
    await line.pass(100);
    return heard();
  };
  const heard = () => peer.arrivals.splice(0).map((arrival) => hex(arrival.bytes));
  return { peer, say, heard, ask: (pdu) => say(dataPacket(pdu)) };
}

/** Our server, and a client that says what the test tells it to. */
export async function rawClient(options = {}, terms = {}) {
  const line = cable();
  const plc = device();
  const raw = scripted(line);
  line.join(raw.peer, new MmsServer(plc.vmd, options).endpoint());
  if (terms) await raw.say(connectRequest() + associate(terms));
  return { ...line, ...raw, plc };
}

/** Our client, and a server that says what the test tells it to. */
export async function rawServer(options = {}, terms = {}) {
  const line = cable();
  const raw = scripted(line);
  const client = new MmsClient(line.bus.clock, options);
  line.join(client.endpoint, raw.peer);
  await raw.say(connectConfirm(terms.tpdu) + accept(terms));
  return { ...line, ...raw, client };
}
