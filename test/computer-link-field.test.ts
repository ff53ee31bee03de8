// What goes wrong on real lines, over pseudo-terminals and loopback connections.
import { Client1e, ComputerLinkClient, ComputerLinkServer, Server1e } from "@fieldloom/computer-link";
import { FieldloomError } from "@fieldloom/core/internal";
import { PlantDefinition, runPlant } from "@fieldloom/plant";
import { VirtualClock } from "@fieldloom/sim";
import { LineDriver } from "@fieldloom/transport";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { drive, listen, plcMemory, tampered } from "./support/computer-link.js";
import { freePort, launch, ptyPair, until } from "./support/system.js";
import { needs } from "./support/tools.js";

beforeEach((context) => needs("socat", context));

/** A module on one end of a cable. The other end is `url`. */
async function rack(values = {}, { hooks = {}, type = "A3A", ...options } = {}) {
  const [cable, { memory, cpu }] = [await ptyPair(), plcMemory(type, values)];
  const server = new ComputerLinkServer({ stations: { 0: { cpu } }, ...options });
  await drive(`serial:${cable.b}`, tampered(server.endpoint, hooks));
  return { cable, memory, url: `serial:${cable.a}?baud=19200` };
}

async function connect(url, settings = {}) {
  const client = new ComputerLinkClient({ timeoutMs: 5000, ...settings });
  return { plc: client.plc(), driver: await drive(url, client.endpoint) };
}

async function poll(url, network, rest) {
  const definition = {
    version: 1,
    networks: {
      line: {
        protocol: "computer-link",
        line: url,
        every: "50ms",
        timeout: "5s",
        plcs: [{ name: "a", cpu: "A3A" }],
        ...network,
      },
    },
    ...rest,
  };
  const plant = await runPlant(PlantDefinition.parse(JSON.stringify(definition)));
  onTestFinished(() => plant.stop());
  const allGood = () => until(() => plant.tags.every((tag) => tag.read().quality === "good"));
  return { plant, allGood, read: (name) => plant.tag(name).read() };
}

test("a reply arrives in pieces, or in one chunk with another station's", async () => {
  const drip = (text, send) => text && setImmediate(() => drip(text.slice(1), send, send(text[0])));
  const hooks = { onReply: (text, send) => void drip(text, send) ?? false };
  const { plc } = await connect((await rack({ "D0..D1": [1, 2] }, { hooks })).url);
  expect([...(await plc.readWords("D0", 2))]).toEqual([1, 2]);
  hooks.onReply = (text, send) => send(`\x0601FF${text}`) ?? false;
  expect([...(await plc.readWords("D1", 1))]).toEqual([2]);
});

test.each([1, 2, 3, 4])(
  "format %i: a reply that comes after its time-out answers nothing else",
  async (format) => {
    const hooks = {};
    const { plc } = await connect((await rack({ D0: 111, D1: 222 }, { hooks, format })).url, {
      format,
      timeoutMs: 200,
    });
    await until(() =>
      plc.loopback("A").then(
        () => true,
        () => false,
      ),
    );
    let held = "";
    hooks.onReply = (text) => {
      held = text;
      return false;
    };
    await expect(plc.readWords("D0", 1)).rejects.toMatchObject({ code: "no-response" });
    // It now arrives just before each reply to what is asked next, until the module is in step again.
    hooks.onReply = (_text, send) => {
      send(held);
      held = "";
    };
    expect([...(await plc.readWords("D1", 1))]).toEqual([222]);
  },
);

test("1E: a late reply dies with its connection, and one in pieces is put together", async () => {
  let first: { write(bytes: Buffer): void } | undefined;
  const port = await listen((socket, count) =>
    socket.on("data", () => {
      if (count === 1) first = socket;
      else socket.write(Buffer.from("8100de", "hex"), () => setImmediate(() => socket.write(Buffer.of(0))));
    }),
  );
  const client = new Client1e({ timeoutMs: 250 });
  const driver = await drive(`tcp://127.0.0.1:${port}`, client.endpoint);
  await expect(client.plc().readWords("D0", 1)).rejects.toMatchObject({ code: "no-response" });
  first?.write(Buffer.from("81006f00", "hex"));
  await until(() => driver.state.state === "down");
  await until(() => driver.state.state === "open");
  expect([...(await client.plc().readWords("D1", 1))]).toEqual([222]);
});

test.each([
  [1, ""],
  [3, ""],
  [3, "&echo=true"],
])("format %i%s: a two-wire adapter's echo is skipped", async (format, option) => {
  const hooks = { onRequest: (text, send) => send(text) };
  const { plc } = await connect((await rack({}, { hooks, format })).url + option, { format });
  await plc.writeWords("D0", [7]);
  expect([...(await plc.readWords("D0", 1))]).toEqual([7]);
});

test("an adapter is unplugged during a write, and put back", async () => {
  const hooks = {};
  const { url, cable, memory } = await rack({ D0: 1 }, { hooks });
  const { plant, read, allGood } = await poll(
    url,
    { timeout: "1s" },
    { tags: { one: { address: "a/D0", access: "read-write" } } },
  );
  await allGood();
  let writes = 0;
  hooks.onRequest = (text) => !text.includes("WW") || (writes++ === 0 && void cable.unplug()) || false;
  const [sent, queued] = await Promise.allSettled([2, 3].map((value) => plant.tag("one").write(value)));
  expect([sent.reason.code, queued.reason.code]).toEqual(["outcome-unknown", "line-down"]);
  expect(read("one")).toMatchObject({ quality: "bad", reason: "a: the line is down" });
  await until(() => plant.status().networks[0].line.retryMs >= 200);
  await cable.plug();
  await allGood();
  expect([read("one").value, memory.read("D0").value, writes]).toEqual([1, 1, 1]);
});

test("a dead station is demoted and tried now and then, while the other is read on", async () => {
  const asked = [];
  let isDead = true;
  const hooks = {
    onRequest: (text) =>
      !(
        text.length > 1 &&
        asked.push(text.slice(-99).includes("\x0501") ? 1 : 0) &&
        isDead &&
        asked.at(-1) === 1
      ),
  };
  const { url } = await rack({}, { hooks, stations: { 0: plcMemory(), 1: plcMemory("A3A", { D0: 5 }) } });
  const plcs = [
    { name: "a", cpu: "A3A" },
    { name: "b", cpu: "A3A", station: 1 },
  ];
  const { plant, read, allGood } = await poll(
    `${url}&latency=20ms`,
    { plcs, timeout: "50ms", every: "20ms" },
    { tags: { one: "a/D0", two: "b/D0" } },
  );
  await until(() => plant.status().networks[0].stations[1].state === "demoted");
  asked.length = 0;
  await until(() => asked.includes(1));
  expect(asked.indexOf(1)).toBeGreaterThan(5);
  expect(read("two")).toMatchObject({ quality: "bad", reason: expect.stringMatching(/station 1: no reply/) });
  isDead = false;
  await allGood();
  expect(read("two").value).toBe(5);
});

test.each(["computer-link", "1e"])(
  "%s: hundreds of mixed tags, with bits across words, are all read",
  async (protocol) => {
    const kinds = [
      (n) => [`M${n * 37}`, n % 3 === 0],
      (n) => [`X${(n * 13).toString(16)}`, n % 2 === 0],
      (n) => [`B${(n * 29).toString(16)}..B${(n * 29 + 2).toString(16)}`, [true, false, n % 2 === 1]],
      (n) => [`D${n * 57}:f32`, n + 0.5],
      (n) => [`W${(n * 9).toString(16)}.${n % 16}`, true],
      (n) => [`F${n * 19}:u16`, n * 601],
    ];
    const values = Object.fromEntries(
      kinds.flatMap((kind) => Array.from({ length: 100 }, (_, n) => kind(n))),
    );
    const port = await freePort();
    if (protocol === "1e")
      await drive(`listen://127.0.0.1:${port}`, new Server1e(plcMemory("A3A", values)).endpoint);
    const url = protocol === "1e" ? `tcp://127.0.0.1:${port}` : (await rack(values)).url;
    const tags = Object.fromEntries(
      Object.keys(values).map((address, index) => [`t${index}`, `a/${address}`]),
    );
    const { plant, allGood } = await poll(url, { protocol, every: "10s" }, { tags });
    await allGood();
    expect(plant.tags.map((tag) => tag.read().value)).toEqual(Object.values(values));
    expect(plant.status().networks[0].errors).toEqual({});
  },
);

test("one bad address among many is bad in words, and is read again once it can be", async () => {
  const { url, memory } = await rack({ D1000: 1, D1023: 2 }, { type: "A2N" });
  memory.write("D1010", 3, { quality: "bad", reason: "its link is down" });
  const { read } = await poll(
    url,
    {},
    { tags: { one: "a/D1000", two: "a/D1023", flawed: "a/D1010", absent: "a/D1030" } },
  );
  await until(
    () =>
      read("two").quality === "good" &&
      /NAK/.test(read("absent").reason) &&
      /NAK/.test(read("flawed").reason),
  );
  expect(["one", "two", "absent", "flawed"].map(read)).toMatchObject([
    { value: 1, quality: "good" },
    { value: 2, quality: "good" },
    { quality: "bad", reason: "NAK 06: this CPU has no such device, count or command" },
    { quality: "bad", reason: "NAK 08: the module cannot get at the CPU's data" },
  ]);
  memory.write("D1010", 4);
  await until(() => read("flawed").quality === "good");
  expect([read("flawed").value, read("absent").quality]).toEqual([4, "bad"]);
});

test("X17 is hexadecimal and M17 decimal, in both frames", async () => {
  const inputs = { "X0:u32": 1 << 23, "M0:u32": 1 << 17 };
  const port = await freePort();
  await drive(`listen://127.0.0.1:${port}`, new Server1e(plcMemory("A3A", inputs)).endpoint);
  const client = new Client1e({ timeoutMs: 5000 });
  await drive(`tcp://127.0.0.1:${port}`, client.endpoint);
  for (const plc of [client.plc(), (await connect((await rack(inputs)).url)).plc])
    expect((await plc.read(["X17", "XF", "X11", "M17", "M23"])).map(({ value }) => value)).toEqual([
      true,
      false,
      false,
      true,
      false,
    ]);
});

test("X17 is octal on an FX, so one is neither read nor written, also if it takes an A3A's place", async () => {
  const asked = [];
  let code = "9D";
  const hooks = {
    onRequest: (text) => void asked.push(...(text.match(/(?<=00FF)[A-Z]{2}/g) ?? [])),
    onReply: (text, send) => send(text.replace("FF94\x03", `FF${code}\x03`)) ?? false,
  };
  const { url, cable } = await rack({ X17: true }, { hooks, sum: false });
  const tags = { eye: "a/X17", lamp: { address: "a/Y17", access: "read-write" } };
  const { plant, read, allGood } = await poll(url, { sum: false }, { tags });
  await expect(plant.tag("lamp").write(true)).rejects.toThrow(/nothing was sent: .*FX CPU/);
  const isRefused = () => /9DH .* FX CPU.* octal/.test(read("eye").reason ?? "");
  await until(isRefused);
  expect([read("eye").quality, [...new Set(asked)]]).toEqual(["bad", ["TT", "PC"]]);
  code = "94";
  await allGood();
  await cable.unplug();
  code = "9D";
  await cable.plug();
  await until(isRefused);
});

test.each([
  ["frame type", { format: 4 }, {}, /answers in format 1 .* set to format 4/],
  ["sum setting", {}, { sum: false }, /sum check off, but this end is set to format 1 with the sum check on/],
  // A pseudo-terminal has no baud rate, so the far end sends what a UART makes of a wrong one.
  [
    "baud rate",
    {},
    { hooks: { onReply: (_text, send) => send("\x80\xf8\x00\x78\xfe") ?? false } },
    /unreadable bytes.*baud rate/,
  ],
])("a wrong %s is named, and its error is no value", async (_name, near, far, cause) => {
  const { read } = await poll(
    (await rack({ D0: 1 }, far)).url,
    { ...near, timeout: "100ms", retries: 0 },
    { tags: { one: "a/D0" } },
  );
  await until(() => cause.test(read("one").reason ?? ""));
  expect(read("one")).toMatchObject({ value: 0, quality: "bad" });
});

test("32- and 64-bit values go in either word order, both ways", async () => {
  const { url, memory } = await rack({ "D0..D1": [0x1234, 0x5678], "D10..D13": [0x3ff8, 0, 0, 0] });
  const tag = (address, wordOrder) => ({ address, wordOrder, access: "read-write" });
  const tags = {
    low: tag("a/D0:u32", "low-first"),
    high: tag("a/D0:u32", "high-first"),
    big: tag("a/D10:f64", "high-first"),
    little: tag("a/D20:f64", "low-first"),
  };
  const { plant, read, allGood } = await poll(url, {}, { tags });
  await allGood();
  expect(["low", "high", "big"].map((name) => read(name).value)).toEqual([0x5678_1234, 0x1234_5678, 1.5]);
  await Promise.all([
    plant.tag("high").write(0x1_0002),
    plant.tag("big").write(2),
    plant.tag("little").write(2),
  ]);
  expect(["D0..D1", "D10..D13", "D20..D23"].map((address) => memory.read(address).value)).toEqual([
    [1, 2],
    [0x4000, 0, 0, 0],
    [0, 0, 0, 0x4000],
  ]);
});

test("a process ends by itself after close, with requests pending", async () => {
  const [{ a }, port] = [await ptyPair(), await listen(() => {})];
  const script = `
    import { Client1e, ComputerLinkClient } from "fieldloom/computer-link";
    import { LineDriver } from "fieldloom/transport";
    for (const [Client, url] of [[ComputerLinkClient, "serial:${a}"], [Client1e, "tcp://127.0.0.1:${port}"]]) {
      const client = new Client({ timeoutMs: 60000 });
      const line = new LineDriver(url, [{ station: "host", endpoint: client.endpoint }]);
      const pending = client.plc().readWords("D0", 1).catch(({ code }) => console.log(code));
      await line.tried;
      await new Promise((resolve) => setTimeout(resolve, 100));
      await Promise.all([line.close(), pending]);
    }
    process.on("exit", () => console.log(process.uptime() < 50));`;
  const child = launch(process.execPath, ["--input-type=module", "--eval", script]);
  expect([await child.exited, child.stdout, child.stderr]).toEqual([0, "stopped\nstopped\ntrue\n", ""]);
});

test("a wire that the PLC refuses is reported once, and written when it is allowed", async () => {
  const { memory, cpu } = plcMemory("A3A", { D0: 5 });
  let refusals = 0;
  const write = (changes) => {
    if (++refusals <= 2) throw new FieldloomError("read-only", "in RUN", { layer: "test" });
    cpu.write(changes);
  };
  const { url } = await rack({}, { stations: { 0: { cpu: { ...cpu, write } } } });
  const { plant, read } = await poll(url, {}, { wires: [{ from: "a/D0", to: "a/D1" }] });
  await until(() => read("a/D1").value === 5);
  expect([memory.read("D1").value, plant.status().networks[0].errors]).toEqual([5, { "write-refused": 1 }]);
});

test("a server keeps a TCP client that asks only now and then", async () => {
  const [port, clock] = [await freePort(), new VirtualClock()];
  const { endpoint } = new ComputerLinkServer({ stations: { 0: plcMemory() } });
  const server = new LineDriver(`listen://127.0.0.1:${port}`, [{ station: "plc", endpoint }], {
    clock,
    onlyAnswers: true,
  });
  onTestFinished(() => server.close());
  await server.tried;
  await (await connect(`tcp://127.0.0.1:${port}`)).plc.cpuType();
  clock.advanceTo(3600e6);
  expect(server.state.state).toBe("open");
});
