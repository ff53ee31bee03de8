import { cpuLayout, DeviceMemory, EndpointRunner } from "@fieldloom/core/internal";
import { VirtualClock } from "@fieldloom/sim";
import { ComputerLinkClient, ComputerLinkServer, memoryStandIn } from "../src/index.js";

export const [STX, ETX, EOT, ENQ, ACK, CL, NAK] = ["\x02", "\x03", "\x04", "\x05", "\x06", "\x0c", "\x15"];
export const bytes = (text) => Buffer.from(text, "latin1");
export const fromHex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex").toString("latin1");
/** The sum check by its written rule, apart from the code under test. */
export const summed = (text) =>
  text +
  Buffer.of(bytes(text).reduce((sum, byte) => (sum + byte) % 256, 0))
    .toString("hex")
    .toUpperCase();
export const memoryOf = (type = "A3A") => new DeviceMemory(cpuLayout(type), () => 0);

/** One endpoint in virtual time, with the test as the far end of its line. */
export function bench(endpoint, { clock = new VirtualClock(), onSend = (_text) => {} } = {}) {
  const [sent, events, hangUps] = [[], [], []];
  const medium = {
    timing: { medium: "uart", byteUs: 1000, latencyUs: 10_000 },
    transmit: (_port, data) => onSend(sent[sent.push(Buffer.from(data).toString("latin1")) - 1]),
    hangUp: (_port, reason) => hangUps.push(reason),
  };
  const tracer = { wantsBytes: false, next: (event) => events.push(event) };
  const runner = new EndpointRunner({ station: "it", endpoint }, { network: "line", clock, medium, tracer });
  runner.start();
  const pass = async (ms) => {
    for (let left = ms; left >= 0; left -= 10) {
      clock.advanceTo(clock.nowUs + Math.min(left, 10) * 1000);
      for (let turn = 0; turn < 12; turn++) await undefined;
    }
  };
  const say = (text) => runner.receive(0, bytes(text));
  const take = () => sent.splice(0).join("");
  const ask = async (text, ms = 200) => {
    say(text);
    await pass(ms);
    return take();
  };
  return { clock, runner, sent, events, hangUps, pass, say, take, ask };
}

/** A promise's outcome, to be looked at without waiting for it. */
export function watch(promise) {
  const state = { isSettled: false, value: undefined, error: undefined };
  promise.then(
    (value) => Object.assign(state, { isSettled: true, value }),
    (error) => Object.assign(state, { isSettled: true, error }),
  );
  return state;
}

export function serve(options = {}, type = "A3A") {
  const memory = memoryOf(type);
  const server = new ComputerLinkServer({ stations: { 0: { cpu: memoryStandIn(memory) } }, ...options });
  return { memory, ...bench(server.endpoint) };
}

/** A client whose loopback tests a server answers, so that the test sees only what it asked for. */
export function host(settings = {}) {
  const client = new ComputerLinkClient(settings);
  const cpu = { cpu: memoryStandIn(memoryOf()) };
  const module = serve({ ...settings, stations: { 0: cpu, 5: cpu, 15: cpu } });
  const line = bench(client.endpoint);
  const start = async (call) => {
    const outcome = watch(call);
    await line.pass(60);
    if (line.sent[0]?.startsWith(EOT)) line.say(await module.ask(line.take()));
    return { outcome, request: line.take() };
  };
  const exchange = async (call, reply) => {
    const { outcome, request } = await start(call);
    await line.ask(reply, 0);
    return { request, ...outcome };
  };
  return { client, plc: client.plc(), module, start, exchange, ...line };
}

/** A client and a server, with a millisecond between them. `finish` runs time until a promise settles. */
export function joined(client, server, alter = (text, _isRequest) => text) {
  const clock = new VirtualClock();
  const later = (deliver) => clock.timer(deliver).set(clock.nowUs + 1000);
  const near = bench(client.endpoint, { clock, onSend: (text) => later(() => far.say(alter(text, true))) });
  const far = bench(server.endpoint, { clock, onSend: (text) => later(() => near.say(alter(text, false))) });
  const finish = async (promise) => {
    const outcome = watch(promise);
    while (!outcome.isSettled) await near.pass(10);
    return promise;
  };
  return { near, far, finish };
}
