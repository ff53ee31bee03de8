// Two things under way at once must not be mixed up.
import { FieldloomError } from "@fieldloom/core/internal";
import { MmsClient, MmsServer } from "@fieldloom/mms";
import { expect, test } from "vitest";
import {
  array,
  cable,
  dataPacket,
  device,
  I16,
  int,
  name,
  rawClient,
  rawServer,
  readPdu,
  rig,
  tlv,
  tpkt,
} from "./rig.js";

test("a download that follows a cancelled one is never joined to it", async () => {
  const { client, plc, bus, run, failure, sent } = await rig({ pduSize: 200 });
  const stop = new AbortController();
  const first = client
    .download("cell", new Uint8Array(5000).fill(1), { signal: stop.signal })
    .catch((error) => error.code);
  for (const before = sent("client").length; sent("client").length < before + 3; )
    bus.clock.advanceTo(bus.clock.nextUs);
  stop.abort();
  const second = await failure(client.download("cell", Uint8Array.of(9)));
  expect([await first, second.code, plc.content]).toEqual([
    "cancelled",
    "object-state-conflict",
    Uint8Array.of(1, 2, 3),
  ]);
  await run(client.identify());
  await run(client.download("cell", Uint8Array.of(9)));
  expect(plc.content).toEqual(Uint8Array.of(9));
});

test("writes to parts of a slow variable do not undo each other", async () => {
  const { client, plc, run } = await rig();
  let held = array(int(0), int(0));
  plc.variables.set("pair", {
    type: { type: "array", length: 2, of: I16 },
    read: async () => held,
    write: async (data) => {
      held = data;
    },
  });
  const parts = [
    ["cell/pair[0]", int(1)],
    ["cell/pair[1]", int(2)],
  ];
  expect([await run(client.writeMany(parts)), held]).toEqual([[null, null], array(int(1), int(2))]);
  await run(client.writeMany([...parts, ["cell/pair", array(int(3), int(4))]]));
  expect(held).toEqual(array(int(3), int(4)));
});

test("a poll's answer does not replace a newer report", async () => {
  const { client, say, pass } = await rawServer();
  const seen = [];
  client.watch(["cell/count"], (_, result) => seen.push(result.value));
  await pass(10);
  await say(dataPacket(tlv("a1", "020101", tlv("bf47", "a000 810100"))));
  const answer = dataPacket(tlv("a1", "020102", tlv("a4", tlv("a1", "850101"))));
  const report = dataPacket(
    tlv("a3", tlv("a0", tlv("a0", tlv("30", tlv("a0", name("cell", "count")))), tlv("a0", "850102"))),
  );
  await say(answer + report);
  expect(seen.at(-1)).toBe(2);
});

test("a client that only hears reports is not taken for an idle one", async () => {
  const { client, plc, pass } = await rig({ keepAliveMs: 1000 }, { idleTimeoutMs: 3000 });
  const seen = [];
  client.watch(["cell/count"], (_, result) => seen.push(result.value ?? result.type));
  for (let count = 0; count < 20; count++) {
    await pass(500);
    plc.variables.get("count").write(int(100 + count));
  }
  await pass(10);
  expect([seen.includes("lost"), seen.at(-1)]).toEqual([false, 119]);
});

test("empty TPDUs do not keep the values of a silent server good", async () => {
  const { client, say } = await rawServer({ keepAliveMs: 300, timeoutMs: 300, reconnect: false });
  for (let count = 0; count < 10; count++) await say(tpkt("02f080"));
  expect(client.state).toMatchObject({ state: "closed", error: { code: "connection-lost" } });
});

test("an empty TPDU that comes in two pieces leaves no time-out running", async () => {
  const { say, ask, pass } = await rawClient({ handshakeTimeoutMs: 1000 });
  await say("030000");
  await say("0702f080");
  await pass(2000);
  expect((await ask(readPdu("01", "count"))).join()).toMatch(/850107$/);
});

test("one message may carry 16 PDUs, and no more", async () => {
  const { say, plc } = await rawClient();
  let reads = 0;
  plc.variables.get("count").read = () => int(++reads);
  const value = tlv("30", "020103", tlv("a0", readPdu("01", "count")));
  for (const count of [16, 17]) await say(tpkt(`02f08001000100${tlv("61", value.repeat(count))}`));
  expect(reads).toBe(16);
});

test("a program that failed before the server started is unrunnable", async () => {
  const { bus, join, run } = cable();
  const plc = Object.assign(device(), { state: "failed" });
  const client = new MmsClient(bus.clock);
  join(client.endpoint, new MmsServer(plc.vmd).endpoint());
  await run(client.opened());
  expect((await run(client.programAttributes("cell"))).state).toBe("unrunnable");
});

test("a write that the device did not confirm is not reported as refused", async () => {
  const { client, plc, failure } = await rig();
  plc.variables.get("count").write = () =>
    Promise.reject(new FieldloomError("outcome-unknown", "no reply", { layer: "test" }));
  expect(await failure(client.write("cell/count", int(1)))).toMatchObject({
    code: "outcome-unknown",
    cause: { errorClass: "service-preempt", code: "timeout" },
  });
});
