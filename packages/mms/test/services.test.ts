import { MmsClient, MmsServer } from "@fieldloom/mms";
import { expect, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import {
  array,
  ascii,
  associate,
  connectRequest,
  dataPacket,
  device,
  float,
  int,
  rawClient,
  rawServer,
  readPdu,
  rig,
  struct,
  tlv,
} from "./rig.js";

test("the lesser of each limit is agreed", async () => {
  const { client, run, failure } = await rig(
    { pduSize: 900, outstanding: 9, nesting: 1 },
    { pduSize: 4000, outstanding: 3 },
  );
  expect(client.state.negotiated).toMatchObject({ pduSize: 900, outstanding: 3, nesting: 1, tpduSize: 8192 });
  expect((await failure(client.read("cell/phases"))).code).toBe("type-unsupported");
  expect((await failure(client.write("cell/phases", array(array())))).code).toBe("bad-value");
  expect(await run(client.read("cell/phases[1].taps"))).toEqual(array(int(1), int(-2)));
});

test("a peer that breaks the agreed limits is rejected", async () => {
  const { ask, say } = await rawClient({}, { size: "0100", outstanding: "01" });
  const write = (data) => tlv("a0", "020101", tlv("a5", tlv("a0", tlv("30", "a003800176")), tlv("a0", data)));
  expect(await ask(write("a108a106a104a102a100"))).toEqual([dataPacket("a406 800101 810108")]);
  expect(await ask(write(tlv("89", "00".repeat(256))))).toEqual([dataPacket("a406 800101 850101")]);
  expect(await ask(readPdu("02", "slow"))).toEqual([]);
  expect(await ask(readPdu("02", "count"))).toEqual([dataPacket("a406 800102 810103")]);
  expect(await ask(readPdu("03", "count"))).toEqual([dataPacket("a406 800103 810106")]);
  expect(await ask("8b00")).toEqual([dataPacket("ad05 a003890101")]);
  await say(dataPacket("00".repeat(30_000)).replace("02f080", "02f000"));
  expect((await say(dataPacket("00".repeat(40_000))))[0]).toMatch(/^0300001e02f08019/);

  const small = await rawClient({}, null);
  expect((await small.say(connectRequest() + associate({ size: "20" })))[1]).toContain("aa05a003880102");
});

test.each([
  [{ password: "sesame" }, {}, "authentication-required"],
  [{ password: "sesame" }, { password: "sesam" }, "authentication-failure"],
  [{ password: "sesame" }, { password: "sesame!" }, "authentication-failure"],
  [{ address: { apTitle: "1.3.9999.1" } }, {}, "called-ap-title-not-recognized"],
  [{ address: { aeQualifier: 5 } }, {}, "called-ae-qualifier-not-recognized"],
])("a server with %j refuses a client with %j", async (server, options, reason) => {
  const { client, failure, another, run } = await rig(options, server, false);
  expect(await failure(client.opened())).toMatchObject({
    code: "refused",
    message: expect.stringContaining(reason),
  });
  await run(another({ password: server.password, called: server.address }).opened());
});

test.each([
  { pduSize: 10 },
  { tpduSize: 1000 },
  { nesting: 99 },
  { password: "" },
  { address: { sessionSelector: "1" }, called: { sessionSelector: 1 } },
])("%j is a bad option", (options) => {
  expect(thrownBy(() => new MmsServer(device().vmd, options)).code).toBe("bad-option");
  expect(thrownBy(() => new MmsClient({}, options)).code).toBe("bad-option");
});

test("alternate access reads and writes parts, at any depth", async () => {
  const { client, run, failure } = await rig();
  await run(client.write("cell/phases[1..2].taps[0]", array(int(50), int(60))));
  await run(client.write("cell/phases[0].volts", float(0.5)));
  expect(await run(client.read("cell/phases"))).toEqual(
    array(
      struct(float(0.5), array(int(0), int(-1))),
      struct(float(231), array(int(50), int(-2))),
      struct(float(232), array(int(60), int(-3))),
    ),
  );
  const picks = {
    name: "cell/phases",
    select: [
      { all: null, select: [{ component: "volts" }], as: "all" },
      { range: { low: 2, count: 0 }, select: [{ component: "taps", select: [{ index: 1 }] }] },
    ],
  };
  expect(await run(client.read(picks))).toEqual(struct(array(...[0.5, 231, 232].map(float)), array(int(-3))));
  expect(await run(client.typeOf("cell/phases[2].taps"))).toEqual({
    type: "array",
    length: 2,
    of: { type: "integer", size: 16 },
  });
  for (const [path, code] of [
    ["phases[3]", "invalid-address"],
    ["phases[2..3]", "invalid-address"],
    ["phases[0].amps", "object-non-existent"],
    ["count[0]", "type-inconsistent"],
  ]) {
    expect((await failure(client.read(`cell/${path}`))).code).toBe(code);
  }
  const bomb = { name: "cell/phases", select: Array(400).fill({ all: null }) };
  expect((await failure(client.request("read", { access: { variables: Array(40).fill(bomb) } }))).code).toBe(
    "pdu-size",
  );
});

test("a write is checked against the type, and each variable has its own result", async () => {
  const { client, run } = await rig();
  const pairs = [
    ["cell/count", int(32_768)],
    ["cell/count", float(1)],
    ["cell/label", { type: "visible-string", value: "too long!" }],
    ["cell/phases[0].taps", array(int(1))],
    ["cell/fixed", int(1)],
    ["mode", int(-32_768)],
  ];
  expect(await run(client.writeMany(pairs))).toEqual([
    "object-value-invalid",
    "type-inconsistent",
    "object-value-invalid",
    "type-inconsistent",
    "object-access-denied",
    null,
  ]);
  expect(await run(client.readMany(["cell/count", "mode"]))).toEqual([int(7), int(-32_768)]);
});

test("lists of a domain or the VMD are shared; those of an association are its own", async () => {
  const { client, another, run, failure } = await rig();
  const other = another();
  await run(other.opened());
  for (const list of ["cell/a", "b", "@c"])
    await run(client.defineList(list, ["cell/count", "cell/phases[2].volts"]));
  expect(await run(other.writeList("cell/a", [int(9), float(2)]))).toEqual([null, null]);
  expect(await run(client.readList("@c"))).toEqual([int(9), float(2)]);
  expect(await run(other.listMembers("b"))).toEqual([
    { name: "cell/count" },
    { name: "cell/phases", select: [{ index: 2, select: [{ component: "volts" }] }] },
  ]);
  expect(await run(Promise.all(["cell", "", "@"].map((scope) => other.names("list", scope))))).toEqual([
    ["a"],
    ["b"],
    [],
  ]);
  expect(await failure(other.readList("@c"))).toMatchObject({
    errorClass: "access",
    code: "object-non-existent",
  });
  expect(await failure(other.defineList("b", ["mode"]))).toMatchObject({
    errorClass: "definition",
    code: "object-exists",
  });
  expect((await failure(other.defineList("d", ["none"]))).code).toBe("object-non-existent");
  expect([await run(other.deleteList("b")), await run(other.deleteList("b"))]).toEqual([true, false]);
  expect(await run(client.request("deleteNamedVariableList", { scope: "domain", domain: "cell" }))).toEqual({
    matched: 1,
    deleted: 1,
  });
  const defined = await run(
    Promise.allSettled(Array.from({ length: 257 }, (_, index) => other.defineList(`@n${index}`, ["mode"]))),
  );
  expect(defined.flatMap(({ reason }) => reason?.code ?? [])).toEqual(["memory-unavailable"]);
});

test.each([
  ["reports", undefined, 0],
  ["polling", ["read", "getCapabilityList"], 2],
])("a watch follows changes by %s, until it is ended", async (_, services, polls) => {
  const { client, pass, plc, sent } = await rig({ keepAliveMs: 0 }, { services });
  const seen = [];
  const stop = client.watch(["cell/count", "cell/phases[1].volts"], (index, { value }) =>
    seen.push([index, value]),
  );
  await pass(100);
  const before = sent("client").length;
  plc.variables.get("count").write(int(8));
  await pass(1000);
  expect(sent("client").length - before).toBe(polls);
  stop();
  plc.variables.get("count").write(int(9));
  await pass(1000);
  expect([seen, plc.variables.get("count").listeners.size]).toEqual([
    [
      [0, 7],
      [1, 231],
      [0, 8],
    ],
    0,
  ]);
});

test("a signal cancels a read; a write that has gone cannot be called back", async () => {
  const { client, run, failure, pass, plc, sent } = await rig({}, { outstanding: 1 });
  const controller = new AbortController();
  const calls = [client.read("cell/slow", controller), client.write("cell/count", int(1), controller)].map(
    (call) => call.catch((error) => error.code),
  );
  await pass(10);
  controller.abort();
  expect(await run(Promise.all(calls))).toEqual(["cancelled", "cancelled"]);
  expect(await run(client.read("cell/count"))).toEqual(int(7));

  expect((await failure(client.write("cell/slow", int(1), { timeoutMs: 50 }))).code).toBe("outcome-unknown");
  await pass(10);
  expect(Buffer.from(sent("server").at(-1)).toString("hex")).toBe(dataPacket("a70a 800103 a105a0038a0102"));
  for (const finish of plc.slow) finish();
  expect(await run(client.read("cell/count"))).toEqual(int(7));
});

test("close waits for calls under way, and leaves nothing behind at either end", async () => {
  const { client, run, pass, plc, bus, failure } = await rig();
  const reads = Promise.all(Array.from({ length: 40 }, () => client.read("cell/count")));
  await run(client.close());
  expect(await reads).toHaveLength(40);
  await pass(60_000);
  expect([client.state.state, plc.statusListeners.size, bus.clock.nextUs]).toEqual([
    "closed",
    0,
    Number.POSITIVE_INFINITY,
  ]);
  expect((await failure(client.identify())).code).toBe("not-connected");
});

test("a program invocation follows the standard's state machine", async () => {
  const { client, run, failure, plc } = await rig();
  const next = {
    idle: { start: "running" },
    running: { stop: "stopped" },
    stopped: { resume: "running", reset: "idle" },
  };
  let state = "idle";
  for (const step of ["start", "stop", "resume", "stop", "reset"]) {
    for (const service of ["start", "stop", "resume", "reset"].filter((other) => !next[state][other])) {
      expect(await failure(client[service]("cell"))).toMatchObject({
        errorClass: "service",
        code: "object-state-conflict",
        programState: state,
      });
    }
    await run(client[step]("cell"));
    state = next[state][step];
    expect([(await run(client.programAttributes("cell"))).state, plc.state === "running"]).toEqual([
      state,
      state === "running",
    ]);
  }
  expect((await failure(client.createProgram("second", ["cell"]))).code).toBe("object-state-conflict");
  await run(client.start("cell"));
  expect((await failure(client.deleteProgram("cell"))).code).toBe("object-state-conflict");
  plc.state = "failed";
  expect((await failure(client.resume("cell"))).programState).toBe("unrunnable");
  await run(client.deleteProgram("cell"));
  await run(client.createProgram("once", ["cell"], { reusable: false }));
  for (const step of ["start", "stop", "reset"]) await run(client[step]("once", { argument: "lot 7" }));
  expect(await run(client.programAttributes("once"))).toMatchObject({
    state: "unrunnable",
    argument: "lot 7",
  });
  for (const denied of ["stop", "deleteProgram", "deleteDomain", "upload"])
    expect((await failure(client[denied]("many"))).code).toBe("object-access-denied");
  expect((await failure(client.download("many", Uint8Array.of(1)))).code).toBe("object-access-denied");
});

test("the standard's way to replace a domain: delete it, and download it", async () => {
  const { client, run, failure, plc } = await rig();
  expect((await failure(client.deleteDomain("cell"))).code).toBe("object-state-conflict");
  await run(client.deleteProgram("cell"));
  await run(client.deleteDomain("cell"));
  expect([await run(client.names("domain")), (await failure(client.read("cell/count"))).code]).toEqual([
    ["many"],
    "object-non-existent",
  ]);
  await run(client.download("cell", Uint8Array.of(9)));
  expect([plc.content, (await run(client.domainAttributes("cell"))).state]).toEqual([
    Uint8Array.of(9),
    "ready",
  ]);
});

test.each([
  "is refused by the domain",
  "is cancelled",
  "loses its cable",
  "is aborted",
  "finds the program running",
])("a download that %s leaves the old contents", async (how) => {
  const { client, another, run, failure, pass, plc, bus } = await rig({ reconnect: false }, { pduSize: 200 });
  const other = another();
  const controller = new AbortController();
  const outcome = client
    .download("cell", new Uint8Array(20_000).fill(how.includes("refused") ? 0xff : 1), controller)
    .catch((error) => error.code);
  await pass(3);
  expect((await run(other.domainAttributes("cell"))).state).toBe("loading");
  for (const refused of [() => other.start("cell"), () => other.download("cell", Uint8Array.of(1))])
    expect((await failure(refused())).code).toBe("object-state-conflict");
  if (how.includes("cancelled")) controller.abort();
  if (how.includes("cable")) bus.inject({ kind: "cut", network: "link" });
  if (how.includes("aborted")) client.abort();
  if (how.includes("running")) plc.state = "running";
  expect(await run(outcome)).toMatch(
    /^(domain-transfer-problem|cancelled|timeout|no-response|closed|object-state-conflict)$/,
  );
  await pass(11_000);
  expect([await run(other.upload("cell")), (await run(other.domainAttributes("cell"))).state]).toEqual([
    Uint8Array.of(1, 2, 3),
    "in-use",
  ]);
});

test("a list of names that never ends, and a wrong count of results, are errors", async () => {
  const { client, ask } = await rawServer();
  const names = client.names("domain").catch((error) => error.code);
  for (const id of ["01", "02"])
    await ask(tlv("a1", `0201${id}`, tlv("a1", tlv("a0", tlv("1a", ascii("same"))))));
  const read = client.readMany(["a", "b"]).catch((error) => error.code);
  await ask("a10a 020103 a405a103850101");
  expect([await names, await read]).toEqual(["malformed", "malformed"]);
});

test("a handshake or a message that stalls is given up, and an idle association only if asked", async () => {
  for (const [options, terms, opening, code] of [
    [{}, null, connectRequest(), "too-slow"],
    [{}, {}, "030001", "too-slow"],
    [{ idleTimeoutMs: 5000 }, {}, dataPacket("850101"), "idle"],
    [{}, {}, dataPacket("850101"), undefined],
  ]) {
    const { say, pass, trace } = await rawClient(options, terms);
    await say(opening);
    await pass(3_000_000);
    expect(trace.find(({ kind }) => kind === "error")?.code).toBe(code);
  }
});
