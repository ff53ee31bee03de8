import { expect, test } from "vitest";
import { SMALL, simulate } from "./plants.js";

const withTerminal = (kind, transfers, rest = "") => `version: 1
stations:
  plc: { cpu: A2C }
networks:
  loop:
    protocol: mini-s3
    master: plc
    units: [{ name: t, terminal: ${kind} }, { name: in, inputs: 8 }, { name: out, outputs: 8 }]
    transfers: [${transfers}]
${rest}`;

test("an A2C shows station types and retry counts, and takes its mode and retries from registers", async () => {
  const { plant, at, events } = await simulate(withTerminal("buffer", ""));
  const word = (register) => plant.tag(`plc/${register}:u16`).read().value;
  await plant.advance(10);
  // From the A2CCPU manual: 11 a terminal, 01 an input, 10 an output, station 1 lowest.
  expect([word("D9133"), word("D9173"), word("D9174")]).toEqual([0b10_01_11_11_11_11, 0, 5]);

  plant.set("plc/D9173..D9174", [1, 3]);
  const repair = plant.inject({ kind: "bypass", station: "out" });
  await plant.advance(50);
  // Station 6 is even, so it has the high byte.
  expect([word("D9133"), word("D9143"), word("D9196"), word("D9061")]).toEqual([
    0b00_01_11_11_11_11, 0x8300, 0b100000, 3,
  ]);
  repair();
  await plant.advance(50);
  expect([word("D9143"), at("out/Y0")]).toEqual([0, "false bad"]);

  plant.set("plc/D9173", 0);
  plant.set("plc/D9174", 99);
  await plant.advance(50);
  expect([word("D9196"), word("D9174"), at("out/Y0")]).toEqual([0, 3, "false good"]);
  expect(events.map(({ code }) => code)).toContain("bad-setting");

  await plant.to("loop", 1, [7]);
  await plant.advance(5);
  expect([word("D9174"), ...(await plant.from("loop", 0, 2))]).toEqual([7, 6, 7]);
  await expect(plant.to("loop", 10, [1])).rejects.toMatchObject({ code: "read-only" });
});

test("relays show the faulty stations and restart the loop", async () => {
  const { plant, at } = await simulate(
    SMALL.replace("    units", "    mode: no-return\n    faultyAt: M0\n    restartOn: M9\n    units"),
  );
  expect(at("plc/M0..M4")).toBe("true,true,true,true,false good");
  await plant.advance(10);
  const repair = plant.inject({ kind: "bypass", station: "sensors" });
  await plant.advance(10);
  repair();
  await plant.advance(50);
  expect(at("plc/M0..M4")).toBe("false,false,true,true,false good");
  plant.set("plc/M9", true);
  await plant.advance(10);
  expect([at("plc/M0:u16"), at("sensor")]).toEqual(["0 good", "false good"]);
});

test("cyclic transfers mirror words both ways, and are bad until they have run since the terminal returned", async () => {
  const { plant, at } = await simulate(
    withTerminal("buffer", "{ from: t/D0, to: plc/D0 }, { from: plc/D1, to: t/D1 }"),
  );
  const both = () => [at("plc/D0"), at("t/D1")];
  plant.set("t/D0", 11);
  plant.set("plc/D1", 22);
  await plant.advance(50);
  expect(both()).toEqual(["11 good", "22 good"]);
  const repair = plant.inject({ kind: "cut", network: "loop" });
  await plant.advance(200);
  plant.set("t/D0", 33);
  plant.set("plc/D1", 44);
  repair();
  await plant.advance(3);
  expect([at("t/Y0"), ...both()]).toEqual(["false good", "11 bad", "22 bad"]);
  await plant.advance(50);
  expect(both()).toEqual(["33 good", "44 good"]);
});

test("a cyclic transfer that a busy mailbox holds up goes stale", async () => {
  const { plant, at } = await simulate(withTerminal("buffer", "{ from: t/D0, to: plc/D0 }"));
  await plant.advance(50);
  const requests = Array.from({ length: 32 }, () => plant.from("t", 0, 60));
  await plant.advance(1400);
  expect(at("plc/D0")).toBe("0 stale");
  await plant.advance(1000);
  await Promise.all(requests);
  expect(at("plc/D0")).toBe("0 good");
});

test("words that are not good cross in neither direction, and driven words are not overwritten", async () => {
  const wires = "wires: [{ from: out/Y0..Y7, to: 't/D0:u8' }, { from: plc/X20..X27, to: 'plc/D1:u8' }]";
  const { plant, at } = await simulate(withTerminal("buffer", "{ from: plc/D1, to: t/D1, when: M0 }", wires));
  plant.set("t/D1", 9);
  for (const station of ["in", "out"]) plant.inject({ kind: "bypass", station });
  plant.set("plc/M0", true);
  const outcomes = Promise.allSettled([plant.from("t", 0, 1), plant.to("t", 0, [1])]);
  await plant.advance(100);
  expect((await outcomes).map(({ reason }) => reason.code)).toEqual(["not-good", "read-only"]);
  expect([at("t/D1"), at("plc/M0")]).toEqual(["9 good", "false bad"]);
});

test("a requested TO that fails is not made up for later", async () => {
  const { plant, at } = await simulate(
    withTerminal("id-plate", "{ from: plc/D0, to: t/D5, when: M0 }, { from: t/D5, to: plc/D1 }"),
  );
  plant.set("plc/D0", 8);
  plant.set("plc/M0", true);
  await plant.advance(50);
  expect(plant.tag("plc/M0").read()).toMatchObject({
    value: false,
    reason: expect.stringContaining("no ID plate"),
  });
  expect(at("plc/D1")).toBe("0 bad");
  plant.set("t/M0", true);
  await plant.advance(200);
  expect(at("plc/D1")).toBe("0 good");
  plant.set("plc/M0", true);
  await plant.advance(200);
  expect([at("plc/M0"), at("plc/D1")]).toEqual(["false good", "8 good"]);
});

test("with a request relay, each bar code waits until the program asks for it", async () => {
  const { plant, at } = await simulate(withTerminal("bar-code", "{ from: t, to: plc/D0..D4, when: M0 }"));
  for (const code of ["LONGCODE", "B"]) {
    plant.set("t/D0..D9:text", code);
    plant.set("t/M0", true);
    await plant.advance(50);
  }
  const taken = [];
  for (let request = 0; request < 3; request++) {
    plant.set("plc/M0", true);
    await plant.advance(50);
    taken.push([at("plc/M0"), at("plc/D0"), at("plc/D1..D4:text")].join(", "));
  }
  expect(taken).toEqual([
    "false good, 8 good, LONGCODE good",
    "false good, 1 good, B good",
    "true good, 1 good, B good",
  ]);
});

test("a byte stream runs both ways through registers", async () => {
  const transfers = "{ from: t, to: plc/D0..D2, when: M0 }, { from: plc/D10..D12, to: t, when: M1 }";
  const { plant, at } = await simulate(withTerminal("byte-stream", transfers));
  const values = {
    "t/D0": 3,
    "t/D1..D2:text": "IN!",
    "plc/D10": 2,
    "plc/D11:text": "OK",
    "t/M0": true,
    "plc/M0..M1": [true, true],
  };
  for (const [address, value] of Object.entries(values)) plant.set(address, value);
  await plant.advance(100);
  expect(["plc/D0", "plc/D1..D2:text", "t/M1", "t/D100", "t/D101:text"].map(at)).toEqual([
    "3 good",
    "IN! good",
    "true good",
    "2 good",
    "OK good",
  ]);
});

test("a wired M0 sends once, however its quality flickers", async () => {
  const text = withTerminal("byte-stream", "", "wires: [{ from: out/Y0, to: t/M0 }]");
  const { plant } = await simulate(text);
  plant.set("t/D0..D1", [1, 0x41]);
  plant.set("plc/Y28", true);
  for (let flicker = 0; flicker < 3; flicker++) {
    await plant.advance(100);
    plant.inject({ kind: "flip", network: "loop", after: "plc", positions: [180] });
  }
  const received = plant.from("t", 0, 3);
  await plant.advance(100);
  expect([...(await received)]).toEqual([1, 0x41, 0]);
});

test("a TO that is requested again while it runs is sent again", async () => {
  const { plant, at } = await simulate(
    withTerminal("buffer", "{ from: plc/D0..D59, to: t/D0..D59, when: M0 }"),
  );
  for (const [word, relay] of [
    [11, true],
    [11, false],
    [22, true],
  ]) {
    plant.set("plc/D0", word);
    plant.set("plc/M0", relay);
    await plant.advance(10);
  }
  await plant.advance(200);
  expect([at("t/D0"), at("plc/M0")]).toEqual(["22 good", "false good"]);
});

test("a cyclic TO that was read before its source failed does not end the flaw, and no other TO overwrites it", async () => {
  const wires = "wires: [{ from: plc/X20..X27, to: 'plc/D0:u8' }]";
  const { plant, at } = await simulate(
    withTerminal("buffer", "{ from: plc/D0..D59, to: t/D0..D59, every: 1s }", wires),
  );
  plant.set("in/X0:u8", 1);
  await plant.advance(1010);
  const repair = plant.inject({ kind: "bypass", station: "in" });
  plant.set("in/X0:u8", 2);
  await plant.advance(10);
  repair();
  await plant.advance(500);
  expect(at("t/D0")).toBe("1 bad");
  await plant.advance(600);
  expect(at("t/D0")).toBe("2 good");
  await expect(plant.to("t", 59, [1])).rejects.toMatchObject({ code: "read-only" });
});

test("a bar code that is too long is reported, and the next one gets through", async () => {
  const { plant, at, events } = await simulate(withTerminal("bar-code", "{ from: t, to: plc/D0..D1 }"));
  for (const [code, expected] of [
    ["TOO-LONG", " bad"],
    ["XY", "XY good"],
  ]) {
    plant.set("t/D0..D9:text", code);
    plant.set("t/M0", true);
    await plant.advance(90);
    await plant.advance(code === "XY" ? 100 : 0);
    expect(at("plc/D1:text")).toBe(expected);
  }
  expect(events.find(({ code }) => code === "too-long").message).toContain("TOO-LONG");
});
