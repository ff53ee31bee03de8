import { GatewayDefinition } from "@fieldloom/gateway";
import { connectMms } from "@fieldloom/mms";
import { expect, onTestFinished, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";

const PLANT = `version: 1
stations:
  plc: { cpu: A2N }
  spare-1: { cpu: A2N }
networks:
  loop: { protocol: mini-s3, master: plc, units: [{ name: valves, outputs: 8 }, { name: eyes, inputs: 8 }] }
tags:
  set-point: { address: "plc/D10:f32", access: read-write }
  locked: { address: plc/D20..D23, access: read }
  eye: plc/X8
  温度: plc/D30
  a-b: plc/D31
  a.b: plc/D32
writable: [plc/D0..D99, plc/M0..M99]
serve:
  mms:
    at: 127.0.0.1:0
`;

const int = (value) => ({ type: "integer", value });
const array = (...value) => ({ type: "array", value });
const codeOf = (promise) =>
  promise.then(
    () => "no error",
    ({ code }) => code,
  );

async function served(more = "", programs = {}) {
  const gateway = await GatewayDefinition.parse(PLANT + more.replace(/^/gm, "    ")).run({ programs });
  onTestFinished(() => gateway.stop());
  const port = Number(new URL(gateway.urls.mms).port);
  const client = await connectMms({ host: "127.0.0.1", port });
  onTestFinished(() => client.abort());
  const events = [];
  gateway.events.subscribe((event) => events.push(event));
  return {
    client,
    port,
    events,
    plant: gateway.plant,
    held: (address) => gateway.plant.tag(address).read().value,
  };
}

test("stations are domains, devices are variables, and tags get names that MMS allows", async () => {
  const { client, events } = await served();
  expect(await client.names("domain")).toEqual(["eyes", "plc", "spare_1", "valves"]);
  expect(await client.names("program")).toEqual(["plc", "spare_1"]);
  expect(await client.names("variable")).toEqual(["$6E29$5EA6", "eye", "locked", "set_point"]);
  expect(events.filter(({ code }) => code === "no-mms-name").map(({ station }) => station)).toEqual([
    "a-b",
    "a.b",
  ]);
  expect(await client.readMany(["a-b", "spare-1/D0", "spare_1/D0:u16", "a_b"])).toEqual([
    int(0),
    int(0),
    { type: "unsigned", value: 0 },
    { type: "failure", error: "object-non-existent" },
  ]);

  const names = await client.names("variable", "spare_1");
  expect(names).toEqual(expect.arrayContaining(["D", "D100", "D9255", "X1FF", "M2047"]));
  const results = await client.readMany(names.map((name) => `spare_1/${name}`));
  expect([new Set(names).size, results.filter(({ type }) => type === "failure")]).toEqual([names.length, []]);
  expect(await Promise.all(["plc/D100", "plc/M100", "plc/W"].map((name) => client.typeOf(name)))).toEqual([
    { type: "integer", size: 16 },
    { type: "boolean" },
    { type: "array", length: 1024, of: { type: "integer", size: 16 } },
  ]);
});

test.each([
  ["set_point", { type: "floating-point", value: 1.5, size: 32 }, "plc/D10..D11", [0, 0x3fc0]],
  ["plc/D0:i32:high-first", int(-2), "plc/D0..D1", [-1, -2]],
  ["plc/D0:bcd", { type: "unsigned", value: 1234 }, "plc/D0", 0x1234],
  ["plc/D0..D1:text", { type: "visible-string", value: "ABC" }, "plc/D0..D1", [0x4241, 0x43]],
  ["plc/D0.2", { type: "boolean", value: true }, "plc/D0", 4],
  ["plc/M[17]", { type: "boolean", value: true }, "plc/M16..M17", [false, true]],
  ["plc/D[98..99]", array(int(1), int(2)), "plc/D97..D100", [0, 1, 2, 0]],
  [
    { address: { symbolic: "plc/D0..D5:i32:high-first" }, select: [{ index: 1 }] },
    int(5),
    "plc/D0..D5",
    [0, 0, 0, 5, 0, 0],
  ],
  [
    { address: { symbolic: "plc/D0..D1:u8" }, select: [{ index: 3 }] },
    { type: "unsigned", value: 1 },
    "plc/D0..D1",
    [0, 256],
  ],
])("%j is written to the right points, and reads back", async (variable, data, address, words) => {
  const { client, held } = await served();
  await client.write(variable, data);
  expect([held(address), await client.read(variable)]).toEqual([words, data]);
});

test("nothing is written, downloaded or stopped unless the plant file allows it", async () => {
  const { client, held, plant } = await served();
  const image = await client.upload("plc");
  const writes = [
    ["plc/D100", int(1)],
    ["plc/D[99..100]", array(int(1), int(1))],
    ["locked[0]", int(1)],
    ["eye", { type: "boolean", value: true }],
  ];
  const calls = [
    ...writes.map((write) => client.write(...write)),
    client.stop("plc"),
    client.deleteProgram("plc"),
    client.createProgram("p", ["plc"]),
    client.deleteDomain("plc"),
    client.download("plc", image),
  ].map(codeOf);
  expect(new Set(await Promise.all(calls))).toEqual(new Set(["object-access-denied"]));
  expect(await codeOf(client.write("plc/D0:bcd", { type: "unsigned", value: 10_000 }))).toBe(
    "object-value-invalid",
  );
  expect([held("plc/D0..D100").some(Boolean), plant.status().stations[0].state]).toEqual([false, "running"]);
});

test("a value that is not good is an access error, in reads and in reports, and the status says so", async () => {
  const { client, plant, port } = await served("report: [eye, spare-1/D3]");
  const [seen, statuses, reported] = [[], [], []];
  client.watch(["eye"], (_, result) => seen.push(result.error ?? result.value));
  await expect.poll(() => seen.at(-1)).toBe(false);
  await expect.poll(async () => (await client.status()).physical).toBe("operational");
  client.on("status", ({ physical }) => statuses.push(physical));
  const onReport = ({ access }) => reported.push(access.variables[0].name);
  const other = await connectMms({ host: "127.0.0.1", port, onReport });

  const repair = plant.inject({ kind: "cut", network: "loop" });
  await expect
    .poll(() => [seen.at(-1), statuses.at(-1)])
    .toEqual(["hardware-fault", "partially-operational"]);
  expect(
    await Promise.all(["plc/X8", "plc/X", "plc/X[0..7]"].map((name) => codeOf(client.read(name)))),
  ).toEqual(["hardware-fault", "hardware-fault", "no error"]);
  repair();
  await expect.poll(() => [seen.at(-1), statuses.at(-1)]).toEqual([false, "operational"]);
  await other.close();
  expect(new Set(reported)).toEqual(new Set(["eye", "spare_1/D3"]));
});

test("program invocations really stop and run the station, and an image really comes back", async () => {
  let scans = 0;
  const plc = ({ write, read }) => {
    if (read("M9").value) throw new Error("jammed");
    write("D200", ++scans % 1000);
    write("Y0", true);
  };
  const { client, held, events } = await served("control: [PLC]\ndownload: [plc]", { plc });
  await expect.poll(() => held("valves/Y0")).toBe(true);
  await client.write("plc/D7", int(77));
  const image = await client.upload("plc");
  expect(await codeOf(client.download("plc", image))).toBe("object-state-conflict");

  await client.stop("plc");
  const scansAtStop = scans;
  await expect.poll(() => held("valves/Y0")).toBe(false);
  expect(await codeOf(client.read("plc/D200"))).toBe("temporarily-unavailable");
  await client.reset("plc");
  await client.write("plc/D7", int(88));
  for (const broken of [image.subarray(0, -100), image.with(5000, 1 ^ image[5000])]) {
    await expect(client.download("plc", broken)).rejects.toMatchObject({
      code: "domain-transfer-problem",
      message: expect.stringContaining("damaged"),
    });
  }
  expect(held("plc/D7")).toBe(88);
  await client.download("plc", image);
  expect([held("plc/D7"), scans]).toEqual([77, scansAtStop]);

  await client.start("plc");
  await expect.poll(() => held("valves/Y0")).toBe(true);
  await client.write("plc/M9", { type: "boolean", value: true });
  await expect.poll(async () => (await client.programAttributes("plc")).state).toBe("unrunnable");
  await client.write("plc/M9", { type: "boolean", value: false });
  await client.deleteProgram("plc");
  await client.createProgram("again", ["plc"]);
  await client.start("again");
  await expect.poll(() => codeOf(client.read("plc/D200"))).toBe("no error");
  expect(events.filter(({ network }) => network === "mms").map(({ code }) => code)).toEqual(
    expect.arrayContaining(["program-control", "download-discarded", "downloaded"]),
  );
});

test("every problem under serve is listed with its line", () => {
  const text = `${PLANT.replace("127.0.0.1:0", "localhost")}    contrl: [valves, plx]\n    report: [ey]\n    pduSize: 10\n  mss: 102\n`;
  expect(
    thrownBy(() => GatewayDefinition.parse(text)).problems.map(({ line, message }) => `${line} ${message}`),
  ).toEqual(
    [
      /^17 .*HOST:PORT/,
      /^18 .*"control"/,
      /^18 valves is a unit/,
      /^18 .*did you mean "plc"/,
      /^19 .*did you mean "eye"/,
      /^20 .*at least 64/,
      /^21 .*did you mean "mms"/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  // As a number, 0001 would become another selector.
  expect(
    thrownBy(() => GatewayDefinition.parse(`${PLANT}    address: { sessionSelector: 0001 }`)).message,
  ).toMatch(/must be text/);
});

test.each(["passwordEnv:", "tls:", "tls: { cert: a, key: b, clientCa: }"])(
  "%s is a problem, not a server without it",
  (line) => {
    expect(thrownBy(() => GatewayDefinition.parse(`${PLANT}    ${line}`)).message).toMatch(
      /:18:.*has no value/,
    );
  },
);

test("a server starts where its station is played, unless it is asked for or turned off", async () => {
  const definition = GatewayDefinition.parse(`${PLANT}    station: plc\n`);
  for (const [options, isServed] of [
    [{}, true],
    [{ host: ["spare-1"] }, false],
    [{ host: ["spare-1"], serve: { mms: "0" } }, true],
    [{ serve: { mms: "off" } }, false],
  ]) {
    const gateway = await definition.run(options);
    await gateway.stop();
    expect(gateway.urls).toEqual(
      isServed ? { mms: expect.stringMatching(/^mms:\/\/127\.0\.0\.1:\d+$/) } : {},
    );
  }
});

test.each([
  "passwordEnv: FIELDLOOM_TEST_UNSET",
  "tls: { cert: absent.pem, key: absent.pem }",
  "tls: { cert: LICENSE, key: LICENSE }",
])("with %s the plant never starts", async (line) => {
  let scans = 0;
  const running = GatewayDefinition.parse(`${PLANT}    ${line}\n`).run({
    programs: { plc: () => scans++ },
  });
  expect([await codeOf(running), scans]).toEqual(["bad-serve", 0]);
});

test("bytes of one range are written in the order of the request", async () => {
  const { client, held } = await served();
  const byte = (index, value) => [
    { address: { symbolic: "plc/D0..D1:u8" }, select: [{ index }] },
    { type: "unsigned", value },
  ];
  await client.writeMany([byte(0, 1), byte(1, 2), byte(2, 3), ["plc/D1", int(9)]]);
  expect(held("plc/D0..D1")).toEqual([0x201, 9]);
});

test("a bit, and a tag with no MMS name, can be listed under report", async () => {
  const { port, events } = await served("report: [plc/D0.F, a.b]");
  const results = [];
  const other = await connectMms({
    host: "127.0.0.1",
    port,
    onReport: (report) => results.push(...report.results),
  });
  await other.close();
  expect([results, events.filter(({ code }) => code === "bad-report")]).toEqual([
    [{ type: "boolean", value: false }, int(0)],
    [],
  ]);
});
