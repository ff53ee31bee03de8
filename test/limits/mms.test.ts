// Limits of docs/limits.md, on MMS, that no other test reaches.
import { expect, test } from "vitest";
import { array, cell, I16, int, rawClient, readPdu, rig, tlv, tpkt } from "../../packages/mms/test/rig.js";

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

test("a message of 17 PDUs ends the association", async () => {
  for (const [count, code] of [
    [16, undefined],
    [17, "protocol-error"],
  ]) {
    const { say, trace } = await rawClient();
    const values = many(count, (id) =>
      tlv("30", "020103", tlv("a0", readPdu((16 + id).toString(16), "count"))),
    );
    await say(tpkt(`02f08001000100${tlv("61", ...values)}`));
    expect(trace.find(({ kind }) => kind === "error")?.code).toBe(code);
  }
});

test("a fifth upload, and reports of over 40,000 values, are refused", async () => {
  const { client, run, failure, plc } = await rig();
  for (let count = 0; count < 4; count++) await run(client.request("initiateUploadSequence", "cell"));
  expect((await failure(client.upload("cell"))).code).toBe("memory-unavailable");
  plc.variables.set("count", cell({ type: "array", length: 40_001, of: I16 }, array(int(0))));
  expect((await failure(client.defineList("@Report1", ["cell/count"]))).code).toBe("memory-unavailable");
});

test("the client refuses the call after 10,000 that wait", async () => {
  const { client, pass } = await rig({ outstanding: 1 });
  const codes = [];
  for (let count = 0; count < 10_002; count++) client.identify().catch(({ code }) => codes.push(code));
  await pass(0);
  expect(codes).toEqual(["queue-full"]);
});

test("a download of over 4 MiB is discarded", async () => {
  const { client, failure, plc } = await rig();
  const { code } = await failure(client.download("cell", new Uint8Array((4 << 20) + 1)));
  expect([code, plc.content.length]).toEqual(["memory-unavailable", 3]);
});
