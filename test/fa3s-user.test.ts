import { expect, test } from "vitest";
import { problemsOf, simulate } from "../packages/plant/test/plants.js";
import { fieldloom } from "./support/system.js";

const plantWith = (keys, device = "", rest = "") => `version: 1
stations:
  plc: { cpu: FA-3S }
networks:
  port: { protocol: fa3s-user, cpu: plc, device: { name: dev${device} }, ${keys} }
${rest}`;

const READER = "to: D100..D107, count: D98, status: D99, done: M10, end: 0x0D";

async function withDevice(keys, ...more) {
  const run = await simulate(plantWith(keys, ...more));
  const say = async (...texts) => {
    for (const text of texts) {
      run.plant.set("dev/D0..D127:text", text);
      run.plant.set("dev/M0", true);
      await run.plant.advance(50);
    }
  };
  const codes = () => run.events.map(({ code }) => code);
  return { ...run, say, codes, code: () => run.at("plc/D100..D107:text") };
}

test("a bar code lands in registers, with its count, a status and the done relay", async () => {
  const { plant, at, say, code } = await withDevice(`receive: { ${READER} }`);
  expect([code(), at("plc/D99"), at("plc/M10")]).toEqual([" bad", "0 good", "false good"]);
  await say("4901234567894");
  expect([code(), at("plc/D100:u16"), at("plc/D98"), at("plc/D99"), at("plc/M10")]).toEqual([
    "4901234567894 good",
    `${0x3934} good`,
    "13 good",
    "1 good",
    "true good",
  ]);
  await say("AB");
  expect([code(), at("plc/D99")]).toEqual(["AB good", "2 good"]);
  plant.set("plc/M10", false);
  await say("x".repeat(17));
  expect([code(), at("plc/D99"), at("plc/M10")]).toEqual(["AB bad", "16 good", "false good"]);
});

test("a queue keeps each code until it is read, and tells where one was lost", async () => {
  const { plant, at, say, code, codes } = await withDevice(`receive: { ${READER}, queue: 2 }`);
  await say("a", "b", "c", "d");
  const seen = [];
  for (let count = 0; count < 4; count++) {
    seen.push(`${code()} ${at("plc/D99")}`);
    plant.set("plc/M10", false);
    await plant.advance(1);
  }
  expect(seen).toEqual(["a good 1 good", "b good 1 good", "c good 1 good", "c bad 24 good"]);
  expect(codes()).toEqual(["queue-full"]);
});

test("with a queue, silence shows only once the unread message has been read", async () => {
  const { plant, say, code } = await withDevice(`receive: { ${READER}, queue: 2, staleAfter: 100ms }`);
  await say("a");
  await plant.advance(1000);
  expect(code()).toBe("a good");
  plant.set("plc/M10", false);
  await plant.advance(1);
  expect(code()).toBe("a stale");
});

test("every single wrong symbol in 7E1 is found or harmless, and the next message is sound", async () => {
  const { plant, say, code } = await withDevice(`format: 7E1, receive: { ${READER} }`);
  const good = new Set();
  plant.tag("plc/D100..D107:text").subscribe(({ value, quality }) => quality === "good" && good.add(value));
  // The start bits are left out: a late one shifts the character, which parity finds only half the time.
  for (let position = 1; position < 60; position += position % 10 === 9 ? 2 : 1) {
    plant.inject({ kind: "flip", network: "port", after: "dev", positions: [position] });
    await say("123.4");
    expect(code()).toMatch(/bad$/);
    await plant.advance(600);
    await say("123.4");
    expect(code()).toBe("123.4 good");
  }
  expect([...good]).toEqual(["123.4"]);
});

test("the fields of a message are converted all together or not at all", async () => {
  const match = `{ pattern: "{id},{kg},{unit:text}", fields: { id: "D0:bcd", kg: "D1:f32", unit: "D3:text" }, matched: M0 }`;
  const { at, say, codes } = await withDevice(
    `receive: { end: "\\r", status: D99, match: [${match}, { pattern: BUSY }] }`,
  );
  const fields = () =>
    ["D0:u16", "D1:f32", "D3:text", "M0", "D99"].map((address) => at(`plc/${address}`)).join();
  await say("12,-3.5,kg");
  expect(fields()).toBe("18 good,-3.5 good,kg good,true good,1 good");
  await say("BUSY");
  expect(fields()).toBe("18 stale,-3.5 stale,kg stale,false good,1 good");
  await say("13,7,ton");
  expect(fields()).toBe("18 bad,-3.5 bad,kg bad,false good,23 good");
  await say("ERR 4", "BUSY");
  expect([fields(), codes()]).toEqual([
    "18 bad,-3.5 bad,kg bad,false good,1 good",
    ["conversion", "no-match"],
  ]);
});

test.each([
  ["f32", "4901234567894", "0 bad", 23],
  ["f32", "16777217", "0 bad", 23],
  ["f32", "1234.56789", "0 bad", 23],
  ["f32", "16777216", "16777216 good", 1],
  ["f32", "+01234.5670", `${Math.fround(1234.567)} good`, 1],
  ["f64", "4901234567894", "4901234567894 good", 1],
  ["f64", "123456789012345678", "0 bad", 22],
])("an %s field takes %s with all of its digits or not at all", async (type, text, field, status) => {
  const match = `{ pattern: "{n}", fields: { n: "D0:${type}" } }`;
  const { at, say } = await withDevice(`receive: { end: 13, status: D99, match: [${match}] }`);
  await say(text);
  expect([at(`plc/D0:${type}`), at("plc/D99")]).toEqual([field, `${status} good`]);
});

test("a scale that falls silent turns stale, and one from before a power cut is bad", async () => {
  const { plant, code } = await withDevice(`receive: { ${READER}, staleAfter: 300ms }`, ", every: 100ms");
  plant.set("dev/D0..D127:text", "5.0");
  await plant.advance(1000);
  expect(code()).toBe("5.0 good");
  plant.inject({ kind: "dead", station: "dev" });
  await plant.advance(320);
  expect(code()).toBe("5.0 stale");
  plant.inject({ kind: "dead", station: "plc" })();
  expect(code()).toBe("5.0 bad");
  plant.heal();
  await plant.advance(120);
  expect(code()).toBe("5.0 good");
});

test("the enable relay switches the port", async () => {
  const { plant, say, code } = await withDevice(`enable: M1, receive: { ${READER} }`);
  await say("a");
  plant.set("plc/M1", true);
  await plant.advance(50);
  expect(code()).toBe(" bad");
  await say("b");
  plant.set("plc/M1", false);
  await say("c");
  expect(code()).toBe("b stale");
});

const TARE = `send: { status: D97, done: M20, messages: [{ when: M21, pattern: "T{kg:number:5}\\r", fields: { kg: "D0:f32" } }] }`;

test("a message is built as its relay comes on, starts within 10 ms, and is sent once", async () => {
  const sent = [];
  const trace = ({ kind, timeUs }) => kind === "sent" && sent.push(timeUs);
  const { plant, at } = await simulate(plantWith(TARE), { trace });
  plant.set("plc/D0:f32", 0.1);
  plant.set("plc/M21", true);
  await plant.advance(1);
  expect([at("plc/D97"), at("plc/M20")]).toEqual(["1 good", "false good"]);
  await plant.advance(500);
  expect([at("dev/D200..D327:text"), at("plc/D97"), at("plc/M20")]).toEqual([
    "T000.1\r good",
    "2 good",
    "true good",
  ]);
  expect(sent.map((timeUs) => timeUs <= 10_000)).toEqual([true]);
});

test("a value that is too wide or not good is not sent, and nothing is in STOP", async () => {
  const programs = {
    plc: ({ read, write }) => read("M1").value && write("D0:f32", 1, { quality: "stale", reason: "old" }),
  };
  const { plant, at, events } = await simulate(plantWith(TARE), { programs });
  const press = async () => {
    for (const value of [false, true]) {
      plant.set("plc/M21", value);
      await plant.advance(50);
    }
    return at("plc/D97");
  };
  plant.set("plc/D0:f32", 123456);
  expect(await press()).toBe("17 good");
  plant.set("plc/M1", true);
  expect(await press()).toBe("16 good");
  plant.setRunning("plc", false);
  plant.set("plc/D0:f32", 1);
  await press();
  expect([at("dev/M1"), events.map(({ code }) => code)]).toEqual(["false good", ["bad-value", "not-good"]]);
});

test("messages that wait their turn are dropped when the CPU goes to STOP", async () => {
  const messages = "[{ when: M0, pattern: FIRST }, { when: M0, pattern: GO }]";
  const { plant, at } = await simulate(plantWith(`baud: 300, send: { status: D97, messages: ${messages} }`));
  plant.set("plc/M0", true);
  await plant.advance(20);
  plant.setRunning("plc", false);
  await plant.advance(1000);
  plant.setRunning("plc", true);
  await plant.advance(1000);
  expect([at("dev/D200..D327:text"), at("plc/D97")]).toEqual(["FIRST good", "18 good"]);
});

test.each(["wide, go", "go, wide"])("of the messages %s of one scan, the failure shows", async (order) => {
  const entries = {
    wide: '{ when: M0, pattern: "{n:number:2}", fields: { n: D0 } }',
    go: "{ when: M0, pattern: GO }",
  };
  const messages = order.split(", ").map((name) => entries[name]);
  const { plant, at } = await simulate(
    plantWith(`send: { status: D97, done: M20, messages: [${messages}] }`),
  );
  const press = async (number) => {
    plant.set("plc/D0", number);
    for (const value of [true, false]) {
      plant.set("plc/M0", value);
      await plant.advance(50);
    }
    return [at("plc/D97"), at("plc/M20")];
  };
  expect(await press(100)).toEqual(["17 good", "false good"]);
  expect(await press(99)).toEqual(["2 good", "true good"]);
});

test("the weighing example passes its scenario", async () => {
  const folder = "examples/fa3s-weighing";
  const { code } = await fieldloom(
    "simulate",
    `${folder}/plant.yaml`,
    "--scenario",
    `${folder}/packs.scenario.yaml`,
  );
  expect(code).toBe(0);
});

test.each([
  ["baud: 300", /"receive", "send" or both/],
  ["format: 9N1, receive: { to: D0, end: 13 }", /like 8N1/],
  ["receive: { to: D0 }", /either an end code or a length/],
  ["receive: { end: 13 }", /"to", "match" or both/],
  ['receive: { to: D0, end: "\\r\\n" }', /one code/],
  ["receive: { to: D0..D1, length: 5 }", /from 1 to the limit, 4/],
  ["receive: { to: D0..D1, end: 13, limit: 5 }", /holds only 4 bytes/],
  ["receive: { to: M0..M15, end: 13 }", /a run of registers/],
  ["receive: { to: D0..D1, end: 13, count: D1 }", /overlaps/],
  ["receive: { to: D0, end: 13, queue: 3 }", /needs a "done" relay/],
  ['receive: { end: 13, match: [{ pattern: "{a}" }] }', /give {a} an address/],
  ['receive: { end: 13, match: [{ pattern: "a", fields: { a: D0 } }] }', /has no {a}/],
  ['receive: { end: 13, match: [{ pattern: "{a:text}", fields: { a: D0 } }] }', /takes text/],
  ["send: { messages: [{ pattern: a }] }", /either "when" or "every"/],
  ['send: { messages: [{ pattern: "{}", when: M0 }] }', /needs a name/],
  ["send: { messages: [{ pattern: a, when: dev/M0 }] }", /one relay, such as M10, in plc/],
])("%s is refused", (keys, problem) => {
  expect(problemsOf(plantWith(keys))).toEqual([expect.stringMatching(problem)]);
});
