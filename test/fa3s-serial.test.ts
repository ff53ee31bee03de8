import { once } from "node:events";
import { PlantDefinition, runPlant } from "@fieldloom/plant";
import { SerialPort } from "serialport";
import { expect, onTestFinished, test } from "vitest";
import { ptyPair, ROOT, scratch, startFieldloom, until } from "./support/system.js";
import { needs } from "./support/tools.js";

const PLANT = `version: 1
stations:
  plc: { cpu: FA-3S }
networks:
  remote:
    { protocol: fa3s, master: plc, scan: synchronous, slaves: [{ name: a }, { name: b }, { name: c, station: 8 }] }
wires:
  - { from: a/Y0..Y31, to: a/X0..X31 }
  - { from: c/Y0..Y31, to: c/X0..X31 }
writable: [plc/RY0..RY255]
`;

const url = (path, option = "") => `serial:${path}?latency=500ms${option}`;

async function open(path) {
  const port = new SerialPort({ path, baudRate: 38400 });
  port.on("error", () => {});
  await once(port, "open");
  onTestFinished(() => new Promise((resolve) => port.close(resolve)));
  return port;
}

/** Serial devices on one line. Each also hears itself, as through a two-wire adapter. */
async function echoingLine(count) {
  const pairs = await Promise.all(Array.from({ length: count }, ptyPair));
  const ports = await Promise.all(pairs.map(({ b }) => open(b)));
  for (const port of ports) {
    port.on("data", (bytes) => ports.map((other) => other.write(bytes)));
  }
  return pairs.map(({ a }) => a);
}

async function startSlaves(host, line) {
  const child = startFieldloom(
    "run",
    scratch()("plant.yaml", PLANT),
    "--host",
    host,
    "--line",
    `remote=${line}`,
  );
  await until(() => child.stdout.includes("ready") || child.stderr.includes("ready"));
  return child;
}

async function startMaster(line, host = ["plc"]) {
  const plant = await runPlant(PlantDefinition.parse(PLANT), { host, lines: { remote: line } });
  onTestFinished(() => plant.stop());
  const back = (address = "plc/RX224:u32") => expect.poll(() => plant.tag(address).read());
  /** Out to the first and the last slave, and back through their wires. */
  const exchange = async (value) => {
    await Promise.all(["plc/RY0:u32", "plc/RY224:u32"].map((address) => plant.tag(address).write(value)));
    await back("plc/RX0:u32").toMatchObject({ value, quality: "good" });
    await back().toMatchObject({ value, quality: "good" });
  };
  return { plant, back, exchange, network: () => plant.status().networks[0] };
}

test("two processes run over a pseudo-terminal pair, and again after it is unplugged or one is killed", async (context) => {
  needs("socat", context);
  const { a, b, plug, unplug } = await ptyPair();
  const slaves = await startSlaves("remote", url(b));
  const { back, exchange, network } = await startMaster(url(a));
  await exchange(0x0205_06ff);
  expect(network().errors).toEqual({});

  await unplug();
  await back().toMatchObject({ quality: "bad", reason: expect.stringContaining("the line is down") });
  await plug();
  await exchange(2);

  await slaves.stop("SIGKILL");
  await back().toMatchObject({ value: 2, quality: "bad" });
  const again = await startSlaves("remote", url(b));
  await exchange(3);
  expect(await again.stop()).toBe(0);
});

test.for([
  { hosts: [["plc"], ["remote"]], option: "&echo=true" },
  { hosts: [["plc", "c"], ["a,b"]], option: "&echo=true" },
  { hosts: [["plc"], ["a"], ["b"], ["c"]], option: "" },
])("processes $hosts share a line that echoes, with options $option", async ({ hosts, option }, context) => {
  needs("socat", context);
  const [near, ...far] = await echoingLine(hosts.length);
  const others = await Promise.all(
    far.map((path, index) => startSlaves(hosts[index + 1][0], url(path, option))),
  );
  const { exchange, network } = await startMaster(url(near, option), hosts[0]);
  await exchange(0xdead_beef);
  await until(() => network().cycles > 20);
  expect([network().errors, others.filter(({ stderr }) => /error/.test(stderr))]).toEqual([{}, []]);
});

test("a scale on a serial port is asked, and its answers land in registers", async (context) => {
  needs("socat", context);
  const { a, b, unplug } = await ptyPair();
  const scale = await open(b);
  let answer = "ST,+0001.005 kg\r\n";
  let heard = "";
  scale.on("data", (bytes) => {
    heard += bytes;
    if (heard.endsWith("Q\r\n")) for (const character of answer) scale.write(character);
  });
  const plant = await runPlant(`${ROOT}/examples/fa3s-weighing/plant.yaml`, {
    lines: { port: `serial:${a}` },
  });
  onTestFinished(() => plant.stop());
  const tag = (name) => expect.poll(() => plant.tag(name).read());
  await tag("grams").toMatchObject({ value: 1005, quality: "good" });
  await tag("pass").toMatchObject({ value: true, quality: "good" });
  answer = "OL,+9999.999 kg\r\n";
  await tag("grams").toMatchObject({ value: 1005, quality: "bad", reason: expect.stringContaining("OL,") });
  await unplug();
  await tag("message").toMatchObject({ quality: "bad", reason: "scale: the line is down" });
  expect(heard).toMatch(/^(Q\r\n)+/);
});

test("the stand-in plays the device from a process of its own, and wires into it serve only that", async (context) => {
  needs("socat", context);
  const { a, b } = await ptyPair();
  const plantWith = (wires) =>
    PlantDefinition.parse(`version: 1
stations: { plc: { cpu: FA-3S } }
networks:
  port:
    protocol: fa3s-user
    cpu: plc
    device: { name: reader, answers: "?" }
    receive: { end: 13, to: D0..D7 }
    send: { messages: [{ pattern: "?", every: 50ms }] }
wires: [${wires}]
writable: [reader/D0..D7]
`);
  const near = await runPlant(plantWith("{ from: plc/D9, to: reader/D9 }"), {
    lines: { port: `serial:${a}` },
  });
  const far = await runPlant(plantWith(""), { host: ["reader"], lines: { port: `serial:${b}` } });
  onTestFinished(async () => void (await Promise.all([near.stop(), far.stop()])));
  await far.tag("reader/D0..D7:text").write("FL-1");
  await expect
    .poll(() => near.tag("plc/D0..D7:text").read())
    .toMatchObject({ value: "FL-1", quality: "good" });
  expect(near.status().stations[1].state).toBe("elsewhere");
});

test("a fast program's messages each leave with the values of their own scan", async (context) => {
  needs("socat", context);
  const { a, b } = await ptyPair();
  let heard = "";
  (await open(b)).on("data", (bytes) => {
    heard += bytes;
  });
  let [isReady, scans] = [false, 0];
  const scan = ({ write }) => {
    if (!isReady || scans === 20) return;
    write("D0", ++scans);
    write("M0", scans % 2 === 1);
  };
  const definition = PlantDefinition.parse(`version: 1
stations: { plc: { cpu: FA-3S, scanTime: 1ms } }
networks:
  port:
    protocol: fa3s-user
    cpu: plc
    device: { name: printer }
    send: { messages: [{ pattern: "{n};", fields: { n: D0 }, when: M0 }] }
`);
  const plant = await runPlant(definition, { lines: { port: `serial:${a}` }, programs: { plc: scan } });
  onTestFinished(() => plant.stop());
  isReady = true;
  await expect.poll(() => heard).toBe("1;3;5;7;9;11;13;15;17;19;");
});
