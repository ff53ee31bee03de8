import { FieldloomError } from "@fieldloom/core/internal";
import { MmsClient, MmsServer } from "@fieldloom/mms";
import { VirtualClock } from "@fieldloom/sim";
import fc from "fast-check";
import { expect, test } from "vitest";
import { conversation } from "./conversation.js";
import { MmsDecoder } from "./decoder.js";
import { associate, bytes, connectRequest, dataPacket, device, hex, readPdu } from "./rig.js";

const [packets] = await conversation();
const from = (isClient) =>
  packets.filter(({ fromClient }) => fromClient === isClient).map((packet) => packet.bytes);
const RUNS = Number(process.env.MMS_RUNS ?? 3000);

const edit = fc.tuple(
  fc.constantFrom("set", "set", "flip", "drop", "add"),
  fc.nat(),
  fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0x81, 0xff)),
);
const damage = fc.record(
  { which: fc.nat(), edits: fc.array(edit, { minLength: 1, maxLength: 3 }), isInner: fc.boolean() },
  { noNullPrototype: true },
);

/** Lengths around the damage are mended, so that it reaches the inner layers. */
function mutated(stream, { which, edits, isInner }) {
  const index = which % stream.length;
  const isPdu = isInner && stream[index][7] === 1 && stream[index].length < 128;
  const list = [...stream[index].subarray(isPdu ? 20 : 4)];
  for (const [kind, where, value] of edits) {
    const at = where % Math.max(list.length, 1);
    if (kind === "drop") list.splice(at, 1);
    else if (kind === "add") list.splice(at, 0, value);
    else list[at] = kind === "set" ? value : list[at] ^ (1 << (value & 7));
  }
  return stream.with(
    index,
    isPdu
      ? bytes(dataPacket(hex(list)))
      : Uint8Array.of(3, 0, (list.length + 4) >> 8, list.length + 4, ...list),
  );
}

function powered(endpoint) {
  const end = { sent: [], events: [] };
  endpoint.start(
    {
      send: (_, data) => end.sent.push(data.slice()),
      emit: (event) => end.events.push(event),
      reschedule() {},
    },
    0,
  );
  return end;
}

const errorsIn = (stream) => {
  const decoder = new MmsDecoder();
  return stream
    .flatMap((packet) => decoder.push(packet))
    .flatMap(({ layer, error }) => (layer === "error" ? error : []));
};

test("the decoder gives a coded error for a damaged packet, or none", () => {
  let errors = 0;
  fc.assert(
    fc.property(damage, fc.boolean(), (change, isClient) => {
      for (const error of errorsIn(mutated(from(isClient), change)))
        expect([error.code, ++errors > 0]).toEqual(["malformed", true]);
    }),
    { seed: 1, numRuns: RUNS / 2 },
  );
  expect(errors).toBeGreaterThan(RUNS / 8);
});

test("a server that is sent a damaged packet answers only in good form, and serves the next client", () => {
  const plc = device();
  fc.assert(
    fc.property(damage, (change) => {
      plc.state = "stopped";
      const server = new MmsServer(plc.vmd);
      const [first, second] = [server.endpoint(), server.endpoint()];
      const end = powered(first);
      for (const packet of mutated(from(true), change)) first.receive(0, packet, 0);
      first.stop(0);
      expect([
        errorsIn(end.sent),
        end.events.filter(({ code }) => code === "vmd-fault"),
        plc.statusListeners.size,
      ]).toEqual([[], [], 0]);
      const next = powered(second);
      second.receive(0, bytes(connectRequest() + associate() + dataPacket(readPdu("01", "fixed"))), 0);
      second.stop(0);
      expect(hex(next.sent[2])).toMatch(/(850101|80010a)$/);
    }),
    { seed: 2, numRuns: RUNS / 2 },
  );
});

test("a client that is sent a damaged packet settles every call, with a value or a coded error", async () => {
  await fc.assert(
    fc.asyncProperty(damage, async (change) => {
      const client = new MmsClient(new VirtualClock(), { reconnect: false });
      const { endpoint } = client;
      powered(endpoint);
      const stream = mutated(from(false).slice(0, 15), change);
      for (const packet of stream.slice(0, 2)) endpoint.receive(0, packet, 0);
      const calls = Promise.allSettled([
        client.identify(),
        client.status(),
        client.capabilities(),
        client.names("variable"),
        client.typeOf("a"),
        client.writeMany(Array(3).fill(["a", { type: "boolean", value: true }])),
        client.readMany(["a", "b", "c"]),
        client.defineList("a", []),
        client.listMembers("a"),
        client.deleteList("a"),
        client.read("a"),
      ]);
      for (const packet of stream.slice(2)) endpoint.receive(0, packet, 0);
      for (let wakes = 0; wakes < 50 && client.state.state !== "closed"; wakes++)
        endpoint.wake(endpoint.deadlineUs);
      expect(client.state.state).toBe("closed");
      expect((await calls).filter(({ reason }) => reason && !(reason instanceof FieldloomError))).toEqual([]);
    }),
    { seed: 3, numRuns: RUNS / 2 },
  );
});
