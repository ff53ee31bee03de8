import { expect, test, vi } from "vitest";
import { BarCodeReader, ByteStream, IdPlateReader, WordBuffer } from "../src/index.js";
import { rig, slotAt, unseen } from "./rig.js";

const coded = (code) => expect.objectContaining({ code, layer: "mini-s3" });

function terminal(device, options?) {
  const loop = rig([{ station: 1, device }], options);
  loop.run(5);
  /** Runs until `count` more frames have come round. */
  const frames = (count) => {
    const cycles = () => loop.events.filter(({ kind }) => kind === "cycle").length;
    for (const last = cycles() + count; cycles() < last; ) loop.step();
  };
  frames(1);
  return { ...loop, frames };
}

test("words and bits flow at once", async () => {
  const device = new WordBuffer();
  const { master, units, finish, frames } = terminal(device);
  const words = Array.from({ length: 60 }, (_, index) => 0x8000 + index);
  const written = master.to(1, 100, words);
  for (let bits = 1; bits <= 20; bits++) {
    master.setOutputs(1, bits);
    units[0].setInputs(255 - bits);
    frames(2);
    expect([units[0].outputs.value, master.inputs(1).value]).toEqual([bits, 255 - bits]);
  }
  await finish(written);
  expect([...device.words.slice(99, 161)]).toEqual([0, ...words, 0]);
  expect([...(await finish(master.from(1, 100, 60)))]).toEqual(words);
});

test("requests run in order, 32 wait at most, and a failure does not hold up the rest", async () => {
  const { master, finish } = rig([1, 5].map((station) => ({ station, device: new WordBuffer(4) })));
  const order = [];
  const requests = Array.from({ length: 33 }, (_, index) => {
    const station = index % 4 < 2 ? 1 : 5;
    const request = index % 2 ? master.from(station, index === 5 ? 4 : 0, 1) : master.to(station, 0, [index]);
    return request
      .then(
        (words) => words?.[0],
        ({ code }) => code,
      )
      .finally(() => order.push(index));
  });
  const results = await finish(Promise.all(requests));
  expect(order).toEqual([32, ...Array(32).keys()]);
  expect(results.filter((_, index) => index % 2).slice(0, 5)).toEqual([0, 2, "bad-address", 6, 8]);
  expect(results[32]).toBe("queue-full");
});

test.each([
  ["a lost frame", { kind: "flip", positions: [0] }],
  ["a caught error", { kind: "flip", positions: [slotAt(2)] }],
  ["an unseen error in the control byte", { kind: "flip", positions: unseen(1) }],
  ["an unseen error in the word", { kind: "flip", positions: unseen(2) }],
])("a TO is applied once, intact, with %s in any one frame on either hop", async (_name, fault) => {
  for (const after of ["m", "u1"]) {
    for (let frame = 0; frame < 11; frame++) {
      const device = new WordBuffer();
      const write = vi.spyOn(device, "write");
      const { master, inject, finish, frames } = terminal(device);
      const request = master.to(1, 8, [0x1111, 0x2222]);
      frames(frame);
      inject({ ...fault, after });
      await finish(request);
      expect(write.mock.calls).toEqual([[8, Uint16Array.of(0x1111, 0x2222)]]);
    }
  }
});

test("however a cut interrupts a TO, the error tells the truth and the TO is never repeated", async () => {
  const outcomes = new Set();
  for (const after of ["m", "u1"]) {
    for (let frame = 0; frame < 11; frame++) {
      const device = new WordBuffer();
      const write = vi.spyOn(device, "write");
      const { master, inject, finish, frames, run } = terminal(device);
      const request = master.to(1, 0, [7]).then(
        () => "done",
        ({ code }) => code,
      );
      frames(frame);
      const repair = inject({ kind: "cut", after });
      const outcome = await finish(request);
      repair();
      run(200);
      outcomes.add(`${outcome}: applied ${write.mock.calls.length}`);
    }
  }
  expect([...outcomes].sort()).toEqual([
    "done: applied 1",
    "no-response: applied 0",
    "outcome-unknown: applied 0",
    "outcome-unknown: applied 1",
    "station-offline: applied 0",
  ]);
});

test("with no good response the master retries the set number of times, then gives a code", async () => {
  const device = new WordBuffer();
  const write = vi.spyOn(device, "write");
  const { master, inject, finish, codes } = terminal(device, { retries: 3 });
  inject({ kind: "flip", after: "u1", positions: unseen(2), times: 1e6 });
  await expect(finish(master.from(1, 0, 1))).rejects.toEqual(coded("no-response"));
  expect(codes()).toEqual(Array(4).fill("bad-response"));
  await expect(finish(master.to(1, 0, [1]))).rejects.toEqual(coded("outcome-unknown"));
  expect(write).toHaveBeenCalledTimes(1);
});

test("a terminal that restarts after applying a TO is not sent it again", async () => {
  const device = new WordBuffer();
  const write = vi.spyOn(device, "write");
  const { master, inject, finish, step, run } = terminal(device);
  const request = master.to(1, 0, [7]);
  while (write.mock.calls.length === 0) step();
  inject({ kind: "dead", station: "u1" })();
  await expect(finish(request)).rejects.toEqual(coded("outcome-unknown"));
  run(100);
  expect(write).toHaveBeenCalledTimes(1);
});

test("the same TO from a new master is a new request", async () => {
  const device = new WordBuffer();
  const write = vi.spyOn(device, "write");
  const { master, inject, finish, run } = terminal(device);
  await finish(master.to(1, 0, [7]));
  const powerOn = inject({ kind: "dead", station: "m" });
  await expect(master.to(1, 0, [7])).rejects.toEqual(coded("stopped"));
  powerOn();
  run(5);
  await finish(master.to(1, 0, [7]));
  expect(write).toHaveBeenCalledTimes(2);
});

test("a request to a terminal that is out fails unsent, and stopping fails those that wait", async () => {
  const { bus, master, inject, finish, run } = terminal(new WordBuffer());
  inject({ kind: "bypass", station: "u1" });
  run(50);
  await expect(finish(master.to(1, 0, [1]))).rejects.toEqual(coded("station-offline"));
  const waiting = master.from(1, 0, 1);
  bus.stop();
  await expect(waiting).rejects.toEqual(coded("stopped"));
});

test("an ID plate is read and written while it is there", async () => {
  const reader = new IdPlateReader();
  const { master, finish } = terminal(reader);
  await expect(finish(master.to(1, 0, [1]))).rejects.toEqual(coded("no-plate"));
  reader.plate = Uint16Array.of(10, 20);
  await finish(master.to(1, 1, [-1]));
  expect([...(await finish(master.from(1, 0, 2)))]).toEqual([10, 0xffff]);
  await expect(finish(master.from(1, 1, 2))).rejects.toEqual(coded("bad-address"));
});

test("bar codes come out in order, once each, and a long one is kept until it fits", async () => {
  const reader = new BarCodeReader();
  const { master, finish } = terminal(reader);
  for (const code of ["4901234567894", "A", "A"]) reader.scan(code);
  await expect(finish(master.from(1, 0, 3))).rejects.toEqual(coded("too-long"));
  await expect(finish(master.to(1, 0, [1]))).rejects.toEqual(coded("not-supported"));
  const codes = await finish(Promise.all([1, 2, 3, 4].map(() => master.readCode(1))));
  expect(codes).toEqual(["4901234567894", "A", "A", undefined]);
  expect(Array.from({ length: 17 }, () => reader.scan("B")).lastIndexOf(true)).toBe(15);
});

test("a byte stream loses and repeats nothing, though its link keeps failing", async () => {
  const stream = new ByteStream();
  const { master, inject, finish, run, codes } = terminal(stream, { retries: 1 });
  const sent = Array.from({ length: 1000 }, (_, index) => (index * 7) % 256);
  stream.send(Uint8Array.from(sent));
  inject({ kind: "loss", rate: 0.06 });
  const received = [];
  for (let request = 0; request < 300 && received.length < sent.length; request++, run(2)) {
    received.push(...(await finish(master.receiveBytes(1)).catch(() => [])));
  }
  expect(received).toEqual(sent);
  expect(codes()).toContain("station-faulty");
});

test("a byte stream that is full refuses a whole TO", async () => {
  const stream = new ByteStream();
  const { master, finish } = terminal(stream);
  for (let block = 0; block < 8; block++) await finish(master.sendBytes(1, new Uint8Array(117).fill(block)));
  await expect(finish(master.sendBytes(1, new Uint8Array(117)))).rejects.toEqual(coded("full"));
  await expect(finish(master.to(1, 0, [3, 0]))).rejects.toEqual(coded("bad-count"));
  expect([...stream.receive()]).toEqual(
    Array.from({ length: 8 * 117 }, (_, index) => Math.floor(index / 117)),
  );
});

test("a request that cannot be made is rejected at once", async () => {
  const { master } = rig([
    { station: 1, device: new WordBuffer() },
    { station: 5, inputs: 8 },
  ]);
  const wrong = [
    master.from(5, 0, 1),
    master.from(1, 0, 61),
    master.from(1, -1, 1),
    master.to(1, 0, []),
    master.to(1, 0, [65536]),
    master.readCode(1),
  ];
  expect((await Promise.allSettled(wrong)).map(({ reason }) => reason.code)).toEqual(
    Array(6).fill("bad-request"),
  );
});
