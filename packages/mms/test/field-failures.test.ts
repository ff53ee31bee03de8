import { expect, test } from "vitest";
import { MmsDecoder } from "./decoder.js";
import {
  associate,
  bytes,
  connectRequest,
  dataPacket,
  hex,
  int,
  rawClient,
  rawServer,
  readPdu,
  rig,
  tlv,
  tpkt,
} from "./rig.js";

const blob = (length) => ({
  type: "octet-string",
  value: Uint8Array.from({ length }, (_, index) => index % 251),
});
const answer = (id, value) => dataPacket(tlv("a1", `0201${id}`, tlv("a4", tlv("a1", `8501${value}`))));

test.each([
  [8192, 8192, 8192],
  [8192, 128, 128],
  [256, 8192, 256],
])("TPDU sizes of %d and %d come to %d, both ways", async (proposed, allowed, size) => {
  const { client, run, sent } = await rig({ tpduSize: proposed }, { tpduSize: allowed });
  await run(client.write("cell/blob", blob(20_000)));
  expect(await run(client.read("cell/blob"))).toEqual(blob(20_000));
  for (const end of ["client", "server"])
    expect(Math.max(...sent(end).map(({ length }) => length))).toBe(size + 4);
});

test("a peer's TPDU size is obeyed, and its small segments are joined", async () => {
  const { say } = await rawClient({ tpduSize: 1024 }, null);
  expect(await say(connectRequest("0d"))).toEqual([tpkt("09d00007000100c0010a")]);
  await say(associate());
  const message = dataPacket(readPdu("01", "count")).slice(14).match(/../g);
  expect(
    await say(
      message.map((byte, index) => tpkt(`02f0${index === message.length - 1 ? "80" : "00"}${byte}`)).join(""),
    ),
  ).toEqual([answer("01", "07")]);

  const { client, pass, heard } = await rawServer({}, { tpdu: "07" });
  client.write("cell/blob", blob(300)).catch(() => {});
  await pass(10);
  expect(heard().map((packet) => [packet.length / 2 <= 132, packet.slice(12, 14)])).toEqual([
    [true, "00"],
    [true, "00"],
    [true, "80"],
  ]);
});

test.each([
  ["transportSelector", /transport reason 3/],
  ["sessionSelector", /session-selector-unknown/],
  ["presentationSelector", /called-presentation-address-unknown/],
])("as a %s, 00 01 is not 01", async (selector, reason) => {
  const { client, another, run, failure } = await rig(
    { called: { [selector]: "01" } },
    { address: { [selector]: "00 01" } },
    false,
  );
  expect(await failure(client.opened())).toMatchObject({
    code: "refused",
    message: expect.stringMatching(reason),
  });
  await run(another({ called: { [selector]: "0001" } }).opened());
});

test.each([64, 100, 150, 290, 1000])(
  "with PDUs of %d bytes, lists are paged and other long answers refused",
  async (pduSize) => {
    const { client, run, failure, plc, sent } = await rig({}, { pduSize });
    expect(await run(client.names("variable", "many"))).toEqual(
      Array.from({ length: 500 }, (_, index) => `v${index}`).sort(),
    );
    const many = Array.from({ length: 100 }, (_, index) => index);
    expect(await run(client.readMany(many.map((index) => `many/v${index}`)))).toEqual(many.map(int));
    await run(client.download("cell", blob(3000).value));
    expect(await run(client.upload("cell"))).toEqual(blob(3000).value);

    plc.variables.get("blob").write(blob(pduSize));
    expect(await failure(client.read("cell/blob"))).toMatchObject({
      errorClass: "service",
      code: "pdu-size",
    });
    expect(await run(client.readMany(["cell/blob", "mode"]))).toEqual([
      { type: "failure", error: "too-large" },
      int(3),
    ]);
    expect((await failure(client.write("cell/blob", blob(pduSize)))).code).toBe("request-too-large");
    expect(await run(client.read("cell/count"))).toEqual(int(7));
    const wrapped = dataPacket("00".repeat(pduSize)).length / 2;
    for (const end of ["client", "server"])
      expect(
        Math.max(
          ...sent(end)
            .slice(2)
            .map(({ length }) => length),
        ),
      ).toBeLessThanOrEqual(wrapped);
  },
);

test("every layer's length is right across 127/128 and 255/256", async () => {
  const { ask, plc } = await rawClient();
  for (let length = 100; length < 260; length++) {
    plc.variables.get("blob").write(blob(length));
    expect(await ask(readPdu("01", "blob"))).toEqual([
      dataPacket(tlv("a1", "020101", tlv("a4", tlv("a1", tlv("89", hex(blob(length).value)))))),
    ]);
  }
});

test("indefinite lengths are accepted at every level of a request", async () => {
  const { say } = await rawClient();
  const request = `6180 3080 020103 a080 a080 020109 a480 a180 a080 3080 a080 a180 1a0463656c6c 1a05636f756e74 ${"0000".repeat(10)}`;
  expect(await say(tpkt(`02f08001000100${request.replace(/ /g, "")}`))).toEqual([answer("09", "07")]);
});

test.each([
  ["a service that we lack", "a006 020105 bf4d00", "a406 800105 810101"],
  ["a service that nobody has", "a006 020105 bf7f00", "a406 800105 810101"],
  ["a service that is not offered", "a005 020105 8200", "a406 800105 810101"],
  ["a modifier", "a008 020105 3000 800100", "a406 800105 810102"],
  ["a bad argument", "a007 020105 a402 0500", "a406 800105 810104"],
  ["no invoke id", "a002 8200", "a403 850101"],
  ["an unknown PDU", "b400", "a403 850100"],
  ["a response to nothing", "a105 020105 9c00", "a406 800105 820102"],
  ["an event notification", "a302 a200", "a403 840101"],
])("%s is rejected, and the association kept", async (_, request, reject) => {
  const { ask } = await rawClient({ services: ["read", "status"] });
  expect(await ask(request)).toEqual([dataPacket(reject)]);
  expect(await ask(readPdu("06", "count"))).toEqual([answer("06", "07")]);
});

test("only what is implemented and offered is announced, and the client keeps to it", async () => {
  const { sent } = await rig();
  // Bits 0-2, 4-6, 11-13, 26-31, 36-43, 45, 71, 78-79 and 83-84.
  expect(hex(sent("server")[1])).toContain("820c03ee1c003f0ff40000010318");
  const { client, failure, sent: sentThen } = await rig({}, { services: ["read"] });
  expect([(await failure(client.identify())).code, sentThen("client").length]).toEqual([
    "unsupported-service",
    2,
  ]);
});

test("a device that allows one outstanding request gets one at a time, in order", async () => {
  const { client, pass, heard, say, run } = await rawServer({}, { outstanding: "01" });
  const reads = Promise.all(["count", "speed", "label"].map((item) => client.read(`cell/${item}`)));
  await pass(100);
  expect(heard()).toEqual([dataPacket(readPdu("01", "count"))]);
  expect(await say(answer("01", "0a"))).toEqual([dataPacket(readPdu("02", "speed"))]);
  expect(await say(answer("02", "0b"))).toEqual([dataPacket(readPdu("03", "label"))]);
  await say(answer("03", "0c"));
  expect(await run(reads)).toEqual([10, 11, 12].map(int));
});

test("a Reject with no invoke id, or about another PDU, is matched to no call", async () => {
  const { client, say, run, failure } = await rawServer();
  const [first, second] = [client.read("cell/count"), failure(client.read("cell/count"))];
  await say(
    ["a403 850101", "a403 810101", "a406 800101 820102", "a406 800102 810104"].map(dataPacket).join(""),
  );
  expect(await second).toMatchObject({
    code: "rejected",
    message: expect.stringContaining("invalid-argument"),
  });
  await say(answer("01", "2a"));
  expect(await run(first)).toEqual(int(42));
});

test("answers may come in pieces, several to a chunk, and out of order", async () => {
  const { client, say, run } = await rawServer();
  const reads = Promise.all([1, 2, 3].map(() => client.read("cell/count")));
  await say(answer("03", "03") + answer("01", "01") + answer("02", "02").slice(0, 6));
  for (const byte of answer("02", "02").slice(6).match(/../g)) await say(byte);
  expect(await run(reads)).toEqual([1, 2, 3].map(int));
  const decoder = new MmsDecoder();
  expect([...bytes(answer("01", "01"))].flatMap((byte) => decoder.push(Uint8Array.of(byte)))).toMatchObject([
    { service: "read", invokeId: 1 },
  ]);
});

test("a reply after its time-out is not taken for the next, and a late write is not repeated", async () => {
  const { client, say, run, failure, pass, heard } = await rawServer({ timeoutMs: 1000 });
  expect((await failure(client.read("cell/count"))).code).toBe("no-response");
  const next = client.read("cell/count");
  await say(answer("01", "01") + answer("02", "02"));
  expect(await run(next)).toEqual(int(2));

  expect(await failure(client.write("cell/count", int(1)))).toMatchObject({
    code: "outcome-unknown",
    cause: { code: "no-response" },
  });
  await pass(500);
  expect(heard()).toEqual([expect.stringContaining("a003850101"), dataPacket("850103")]);
});

test("one bad name among many spoils only its own result", async () => {
  const { client, run, trace } = await rig();
  expect(
    await run(client.readMany(["cell/count", "cell/none", "nowhere/x", "cell/faulty", "%W9", "%W0"])),
  ).toEqual([
    int(7),
    ...["object-non-existent", "object-non-existent", "hardware-fault", "invalid-address"].map((error) => ({
      type: "failure",
      error,
    })),
    int(7),
  ]);
  expect(trace.filter(({ code }) => code === "vmd-fault")).toHaveLength(1);
});

test("so does one that makes the server reject the whole request", async () => {
  const { client, ask, run } = await rawServer();
  const results = client.readMany(["%W0", "cell/count"]);
  for (const pdu of ["a406 800101 810104", "a406 800102 810104", "a10a 020103 a405a103850107"])
    await ask(pdu);
  expect(await run(results)).toEqual([{ type: "failure", error: "rejected" }, int(7)]);
});

test("a cable that is pulled and put back: calls fail with a code, watches turn lost, and all recovers", async () => {
  const { client, run, failure, pass, bus, plc } = await rig({ timeoutMs: 1000, keepAliveMs: 1000 });
  const seen = [];
  client.watch(["cell/count"], (_, result) => seen.push(result.value ?? result.type));
  await pass(100);
  const repair = bus.inject({ kind: "cut", network: "link" });
  expect((await failure(client.write("cell/count", int(1)))).code).toBe("outcome-unknown");
  await pass(5000);
  expect([(await failure(client.write("cell/count", int(2)))).code, seen]).toEqual([
    "not-connected",
    [7, "lost"],
  ]);
  repair();
  await pass(20_000);
  await run(client.write("cell/count", int(3)));
  expect([seen, plc.variables.get("count").listeners.size]).toEqual([[7, "lost", 7, 3], 1]);
});
