import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { scratch } from "../../../test/support/system.js";
import { isChange } from "../src/mqtt/dialect.js";
import { DiskQueue } from "../src/mqtt/queue.js";

const FIRST = "000000000001.queue";
const HEADING = "fieldloom-mqtt-queue 1\n";
const checked = (text) => `${crc32(text).toString(16).padStart(8, "0")} ${text}\n`;
const numbers = (first, count) => Array.from({ length: count }, (_, index) => first + index);

async function opened(folder, bytes = 1 << 20, isRecord = (record) => record !== undefined) {
  const queue = await DiskQueue.open(folder, bytes, isRecord);
  onTestFinished(() => queue.close().catch(() => {}));
  return queue;
}

async function fill(queue, records) {
  for (const record of records) queue.push(record);
  await undefined;
}

function drain(queue) {
  const { records, done } = queue.peek(1e6);
  done();
  return records;
}

test("format 1 is read and written as the manual gives it", async () => {
  const path = scratch();
  // CBF43926H is the published check value of CRC-32, for "123456789".
  const text = "fieldloom-mqtt-queue 1\ncbf43926 123456789\n";
  path(FIRST, text);
  const queue = await opened(path(""));
  await fill(queue, [123456789]);
  expect(readFileSync(path("000000000002.queue"), "utf8")).toBe(text);
  expect(drain(queue)).toEqual([123456789, 123456789]);
});

test("a later format is refused, and left alone", async () => {
  const path = scratch();
  path(FIRST, "fieldloom-mqtt-queue 2\nwhatever\n");
  await expect(DiskQueue.open(path(""), 1e6)).rejects.toThrow(/is a queue of format 2/);
  expect(readdirSync(path(""))).toEqual([FIRST]);
});

test("a file that is cut at any byte keeps its whole records, and new ones follow them", async () => {
  const path = scratch();
  await fill(await opened(path("whole")), ["ポンプ", 22]);
  const bytes = readFileSync(path(`whole/${FIRST}`));
  for (let length = 0; length <= bytes.length; length++) {
    mkdirSync(path(`${length}`));
    writeFileSync(path(`${length}/${FIRST}`), bytes.subarray(0, length));
    const queue = await opened(path(`${length}`));
    await fill(queue, [3]);
    const kept = length >= bytes.length - 1 ? 2 : length >= bytes.length - 13 ? 1 : 0;
    expect([length, drain(queue)]).toEqual([length, [...["ポンプ", 22].slice(0, kept), 3]]);
  }
});

test("damage costs only its own line and is counted, and a damaged cursor loses nothing", async () => {
  const path = scratch();
  const first = await opened(path(""));
  await fill(first, [111111, 222222, 333333]);
  first.peek(1).done();
  await first.close();
  path(FIRST, readFileSync(path(FIRST), "utf8").replace(" 222222", " 222223"));
  appendFileSync(path(FIRST), Buffer.alloc(100));
  path("cursor", "fieldloom-mqtt-q");
  const queue = await opened(path(""));
  expect([drain(queue), queue.lost.damaged, queue.length]).toEqual([[111111, 333333], 2, 0]);
});

test("when it is full the oldest go, every one is counted, and a late acknowledgement takes no others", async () => {
  const path = scratch();
  const queue = await opened(path(""), 8000);
  await fill(queue, numbers(0, 10));
  const inFlight = queue.peek(5);
  await fill(queue, numbers(10, 4990));
  inFlight.done();
  const onDisk = readdirSync(path("")).reduce(
    (sum, name) => sum + (name === "cursor" ? 0 : statSync(path(name)).size),
    0,
  );
  expect([onDisk, onDisk > 6000 && onDisk <= 8000]).toEqual([queue.bytes, true]);
  expect(drain(queue)).toEqual(numbers(queue.lost.dropped, 5000 - queue.lost.dropped));
});

test("what the disk refuses is still sent, and is saved once the disk takes it", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  const path = scratch();
  const queue = await opened(path("queue"), 8000);
  path(`queue/${FIRST}`, "");
  await fill(queue, numbers(0, 150));
  expect([queue.peek(1e6).records, queue.problem]).toEqual([
    numbers(0, 150),
    expect.stringContaining("cannot be written"),
  ]);
  rmSync(path(`queue/${FIRST}`));
  vi.advanceTimersByTime(1000);
  expect(queue.problem).toBeUndefined();
  cpSync(path("queue"), path("killed"), { recursive: true });
  expect(drain(await opened(path("killed")))).toEqual(numbers(0, 150));
});

test("what the disk has still refused at a stop is counted as lost", async () => {
  const path = scratch();
  const queue = await opened(path("queue"));
  await fill(queue, [1, 2]);
  rmSync(path("queue"), { recursive: true });
  await fill(queue, [3, 4, 5]);
  await queue.close();
  expect(queue.lost.unsaved).toBe(3);
});

test.runIf(process.platform === "linux")("two gateways cannot share a folder", async () => {
  const folder = scratch()("");
  const queue = await opened(folder);
  await expect(DiskQueue.open(folder, 1e6)).rejects.toThrow(/another gateway/);
  await queue.close();
  await opened(folder);
});

test("after any run of pushes, sends and kills, it holds just what was not sent", async () => {
  const path = scratch();
  let copies = 0;
  const step = fc.tuple(fc.constantFrom("push", "send", "kill"), fc.nat(200));
  const property = fc.asyncProperty(fc.array(step, { maxLength: 15, size: "max" }), async (steps) => {
    let queue = await opened(path(`${++copies}`), 50_000);
    let [sent, pushed] = [0, 0];
    for (const [action, count] of steps) {
      if (action === "push") {
        await fill(queue, numbers(pushed, count));
        pushed += count;
      } else if (action === "send") {
        queue.peek(count).done();
        sent = Math.min(pushed, sent + count);
      } else {
        // A copy has what a kill would leave.
        cpSync(path(`${copies}`), path(`${++copies}`), { recursive: true });
        queue = await opened(path(`${copies}`), 50_000);
      }
      expect([queue.length, queue.peek(1e6).records]).toEqual([pushed - sent, numbers(sent, pushed - sent)]);
    }
  });
  await fc.assert(property, { seed: 8, numRuns: 20 });
});

test("a line with a right check and no JSON counts as damaged", async () => {
  const path = scratch();
  path(FIRST, `${HEADING}${checked('{"tag":')}${checked("7")}`);
  const queue = await opened(path(""));
  expect([drain(queue), queue.lost.damaged]).toEqual([[7], 1]);
});

test("a line with a right check that holds no change counts as damaged, and the others pass", async () => {
  const change = { tag: "a/D0..D1:u16", type: "u16[]", timeMs: 0, quality: "good", value: [0, 65535] };
  const sound = [
    change,
    { ...change, quality: "bad", value: null, reason: "no reply" },
    { ...change, tag: "炉.温度", type: "f32", quality: "stale", value: -0.5 },
    { ...change, type: "bit[]", value: [true] },
    { ...change, type: "text", value: "" },
  ];
  const flaws = [
    { value: [65536] },
    { value: 1 },
    { value: null },
    { type: "i16", value: "12" },
    { type: "constructor" },
    { quality: "bad" },
    { quality: "fine" },
    { timeMs: "0" },
    { timeMs: 1e16 },
    { tag: "a/#" },
    { tag: undefined },
  ];
  const wrong = [7, [change, change], ...flaws.map((flaw) => ({ ...change, ...flaw }))];
  const path = scratch();
  path(FIRST, HEADING + [...wrong, ...sound].map((record) => checked(JSON.stringify(record))).join(""));
  const queue = await opened(path(""), 1e6, isChange);
  expect([drain(queue), queue.lost.damaged]).toEqual([sound, wrong.length]);
});

test.each([
  '{"segment":1,"line"',
  '{"ssegment":1,"line":1,"connections":3}',
  '{"segment":1,"line":-1,"connections":3}',
  '{"segment":1e21,"line":0,"connections":3}',
  "null",
])("with the cursor %s, all is sent again", async (cursor) => {
  const path = scratch();
  path("cursor", HEADING + checked(cursor));
  path(FIRST, HEADING + checked("7") + checked("8"));
  const queue = await opened(path(""));
  expect([drain(queue), queue.length, queue.lost.damaged]).toEqual([[7, 8], 0, 0]);
});
