import { levelsOf } from "@fieldloom/core/internal";
import { expect, test } from "vitest";
import { bytes, decode, fieldsOf, plantOf, record, tool } from "./support/capture.js";
import { scratch } from "./support/system.js";
import { needs } from "./support/tools.js";

const runFor = (ms) => (plant) => plant.advance(ms);
const hex = (frame) => Buffer.from(frame.bytes).toString("hex");

async function bx5(profile = {}) {
  return record(plantOf("bx5", profile), async (plant) => {
    plant.set(
      "a/X0..XF",
      [...Array(16).keys()].map((point) => [0, 1, 4].includes(point)),
    );
    await plant.advance(30);
    plant.set("a/X0", false);
    await plant.advance(30);
  });
}

/** A VCD of signals, each a list of `[level, microseconds]`. */
function vcdOf(signals) {
  const changes = Object.values(signals).flatMap((pulses, index) => {
    let ns = 0;
    return [...pulses, [pulses.at(-1)[0], 0]].map(([level, us]) => {
      ns += us * 1000;
      return [Math.round(ns - us * 1000), `${level}${"!#"[index]}`];
    });
  });
  const vars = Object.keys(signals).map((name, index) => `$var wire 1 ${"!#"[index]} ${name} $end\n`);
  const body = changes.sort(([a], [b]) => a - b).map(([ns, change]) => `#${ns} ${change}\n`);
  return `$timescale 1ns $end\n${vars.join("")}$var wire 8 % bus [7:0] $end\n$enddefinitions $end\n$dumpvars b1010 % $end\n${body.join("")}`;
}

test("sigrok-cli reads our VCD and finds BX5's pulse widths", async (context) => {
  needs("sigrok-cli", context);
  const file = scratch()("a.vcd", (await bx5()).vcd);
  const timing = tool("sigrok-cli", [
    "-I",
    "vcd",
    "-i",
    file,
    "-P",
    "timing:data=n/b",
    "-A",
    "timing=time",
  ]).toString();
  const thirds = [...timing.matchAll(/: ([\d.]+) μs/g)].map(([, us]) => us / (250 / 9));
  // T is 83.3 us and 2T 166.7. The sync of an odd cycle, points 0, 1 and 4 on, and the end mark.
  const cycle = [8, 1, 2, 7, 6, 3, 6, 3, 3, 6, 3, 6, 6, 3, ...Array(11).fill([3, 6]).flat(), 1];
  const second = thirds.slice(cycle.length + 1, 2 * cycle.length + 1);
  expect(second.map(Math.round)).toEqual(cycle);
  for (const [index, width] of cycle.entries())
    expect(Math.abs(second[index] - width) * (250 / 9)).toBeLessThan(1);
});

test("sigrok-cli's UART decoder finds in our VCD the FA-3S characters that we do", async (context) => {
  needs("sigrok-cli", context);
  const { vcd } = await record(plantOf("fa3s"), runFor(35));
  const found = tool("sigrok-cli", [
    "-I",
    "vcd",
    "-i",
    scratch()("a.vcd", vcd),
    "-P",
    "uart:rx=n/b:baudrate=38400",
    "-B",
    "uart=rx",
  ]);
  const { frames } = await decode("fa3s", vcd, { only: ["n/b"] });
  expect(frames.length).toBeGreaterThan(4);
  expect(found.toString("hex")).toBe(frames.map(hex).join(""));
});

test.for([
  ["vcd", 1],
  ["csv", 1],
  ["csv:label=channel:header=false", 4],
  ["csv:time=true", 7],
  ["csv:time=true:dedup=true:label=channel:value=;", 7],
])("sigrok-cli's %s, of one sample in %i, is read", async ([format, step], context) => {
  needs("sigrok-cli", context);
  const path = scratch();
  tool("sigrok-cli", [
    "-I",
    `vcd:downsample=${step}`,
    "-i",
    path("a.vcd", (await bx5()).vcd),
    "-o",
    path("a.sr"),
  ]);
  const file = tool("sigrok-cli", ["-i", path("a.sr"), "-O", format]);
  const sampleRate = format.includes("header=false") ? 1e6 / step : undefined;
  const { frames, errors } = await decode("bx5", file, { chunk: 50_000, sampleRate, only: ["n/b"] });
  const cycles = frames.filter(({ kind }) => kind === "cycle").slice(-10);
  expect([errors.size, cycles.map((frame) => fieldsOf(frame).value)]).toEqual([
    0,
    [19, 19, 19, 19, 19, 18, 18, 18, 18, 18],
  ]);
  expect(cycles[9].timeUs - cycles[0].timeUs).toBeCloseTo(9 * 4900, -2.5);
});

test.each([
  ["mini-s3", 2, "n/b", 0],
  ["melsecnet", 30, "n/b/1", 1],
  ["fa3s", 60, "n/b", 0],
])(
  "%s is read from its signal as from its bytes, with a clock that is a fiftieth off, from any point",
  async (protocol, ms, name, port) => {
    const { events, plant, foreignVcd } = await record(plantOf(protocol), runFor(ms));
    const decoder = plant.wire("n").decoder();
    const heard = events.filter(
      (event) =>
        event.station === "b" && event.port === port && (event.kind === "received" || protocol === "fa3s"),
    );
    const expected = heard.flatMap((event) => decoder.push(event.bytes)).map(({ summary }) => summary);
    const [head, body] = foreignVcd
      .replace(/^#(\d+)/gm, (_, tick) => `#${Math.round(tick * 1.02)}`)
      .split("$enddefinitions $end\n");
    const only = [name];
    const soundIn = ({ frames }) =>
      frames.filter(({ error, source }) => !error && source === name).map(({ summary }) => summary);
    const whole = await decode(protocol, `${head}$enddefinitions $end\n${body}`, { only });
    expect([whole.errors.size, soundIn(whole)]).toEqual([0, expected]);
    for (const part of [0.31, 0.42, 0.53]) {
      const rest = await decode(
        protocol,
        `${head}$enddefinitions $end\n${body.slice(body.indexOf("\n#", part * body.length))}`,
        { only },
      );
      expect(rest.sound).toBeGreaterThan(1);
      expect([[...rest.errors.keys()], soundIn(rest)]).toEqual([[], expected.slice(-rest.sound)]);
    }
  },
);

test("the damage that a fault does is in the VCD, and is told with its time", async () => {
  const { vcd } = await record(plantOf("bx5"), async (plant) => {
    await plant.advance(22);
    plant.inject({ kind: "stretch", network: "n", after: "a", pulse: 6, symbols: 6 });
    await plant.advance(20);
  });
  const { errors } = await decode("bx5", vcd);
  expect([...errors]).toMatchObject([["width", { count: 1, first: { source: "n/b" } }]]);
  const { timeUs, error } = errors.get("width").first;
  expect([Math.round(timeUs / 4900), error.message]).toEqual([4, expect.stringContaining("pulse 7, 125 us")]);
});

test("a computer link on two inverted wires: the report finds the settings, and the reply is read by its request", async () => {
  const line = { medium: "uart", symbolRate: 19_200, format: "8O1" };
  const signal = (text) => [...levelsOf(line, Buffer.from(text))].map((level) => [1 - level, 1e6 / 19_200]);
  const turns = (text, before, after) =>
    Array(4)
      .fill([[0, before], ...signal(text), [0, after - text.length * 572.9]])
      .flat();
  const file = vcdOf({
    TX: turns("\x0500FFBRAX00400542\r\n", 1000, 49_000),
    RX: turns("\x0200FF01101\x03E2\r\n", 20_000, 30_000),
  });
  const { better } = (await decode("computer-link", file)).decoder.survey();
  expect(better).toMatchObject({ isInverted: true, wire: { ...line, settings: { format: 4, sum: true } } });
  const { told } = await decode("computer-link", file, { isInverted: true, line, settings: { format: 4 } });
  expect(told.slice(0, 2)).toEqual([
    "station 00 PC FF BR read 5 bits at X40",
    "station 00 PC FF reply to read 5 bits at X40: 0 1 1 0 1",
  ]);
});

test("a serial port's form of a field network is told from the original line's", async () => {
  const levels = levelsOf({ medium: "uart", symbolRate: 0 }, bytes("0F 33 A9 AA AA AA 6A A9 AA AA AA 9A FF"));
  const file = vcdOf({ D0: [[1, 500], ...[...levels].map((level) => [level, 1e6 / 115_200]), [1, 500]] });
  expect((await decode("mini-s3", file)).told).toEqual(["frame 1, 1 station: 00/1"]);
});

test("a misfit's report has the pulse widths, the bit rate and the sync", async () => {
  const profile = { pulseUs: 125, sync: [7, 2, 7, 2], oddSync: [7, 2, 1, 8] };
  const { errors, decoder } = await decode("bx5", (await bx5(profile)).foreignVcd);
  expect(errors.get("no-sync").first.source).toBe("n/b");
  const { pulses, unitUs, patterns, better } = decoder.survey();
  expect(unitUs).toBeCloseTo(125 / 3, 0);
  expect(
    pulses.filter(({ level }) => level === "low").map(({ meanUs }) => Math.round(meanUs / 5) * 5),
  ).toEqual([40, 125, 250, 290]);
  expect(patterns.map(({ text }) => text).join()).toContain("L7 H2");
  expect(better).toMatchObject({ damaged: 0, wire: { settings: { profile } } });
});

test.each([
  ["mini-s3", 2, { flag: [0xf0, 0x3c], parity: "even" }],
  ["melsecnet", 30, { cmiZero: "high-low", fcsPreset: 0x1234, control: 0x13 }],
  ["fa3s", 100, { format: "8E1", sum: "xor" }],
])("the profile of another %s line is found from its signal", async (protocol, ms, profile) => {
  const { foreignVcd } = await record(plantOf(protocol, profile), runFor(ms));
  const { sound, decoder } = await decode(protocol, foreignVcd);
  expect([sound, decoder.survey().better.wire.settings]).toEqual([0, { profile }]);
});

test("bytes that fit no profile show what repeats in them, and get no guess", async () => {
  const frames = [...Array(20).keys()].map(
    (count) => `a55a10${(count * 13).toString(16).padStart(2, "0")}${(200 - count * 7).toString(16)}`,
  );
  const { patterns, better } = (await decode("fa3s", frames.join("\n"))).decoder.survey();
  expect([patterns[0], better]).toMatchObject([{ text: "a5 5a 10", count: 20, everyBytes: 5 }, undefined]);
});

test.each([
  ["logic,logic\n1,0\n0,0\n", /give --sample-rate/],
  ["Time [s],Channel 0\n0.002,1\n0.001,0\n", /line 3: "0.001" is no time/],
  ["Time [s],Channel 0\nNaN,1\n0.001,0\n", /line 2: "NaN" is no time/],
  ["; Samplerate: 1 MHz\nlogic\n1\n2\n", /line 4: D0 is "2"/],
  ["$timescale 1 ns $end\n$var wire 1 ! a $end\n", /ends before \$enddefinitions/],
  ["$timescale 1 ns $end $var wire 1 ! a $end $enddefinitions $end\n#0 1?\n", /line 2: no \$var declares/],
  ["; Samplerate: 1 MHz\nrx,Time [s]\n1\n0\n", "line 3: there is no column 2, which is headed as the time"],
])("%j is refused", async (text, message) => {
  await expect(decode("bx5", text)).rejects.toThrow(message);
});

test.each([
  ["mini-s3", 2],
  ["melsecnet", 30],
  ["bx5", 40],
  ["fa3s", 40],
])("%s is read through jitter, ringing and glitches, and the glitches are told", async (protocol, ms) => {
  const name = "n/b";
  const { plant, foreignVcd } = await record(plantOf(protocol), runFor(ms));
  const symbolUs = 1e6 / plant.wire("n").symbolRate;
  const [, count, unit] = /timescale (\d+) (\w+)/.exec(foreignVcd);
  const code = new RegExp(`wire 1 (\\w+) ${name} `).exec(foreignVcd)[1];
  const edges = [];
  let nowUs = 0;
  for (const line of foreignVcd.split("\n")) {
    if (line[0] === "#") nowUs = (Number(line.slice(1)) * count) / (unit === "ns" ? 1000 : 1);
    else if (line.slice(1) === code) edges.push([Number(line[0]), nowUs]);
  }
  const spike = symbolUs / 20;
  const jitter = (index) => 0.07 * symbolUs * Math.sin(index * 1.7);
  const pulses = edges.slice(1).flatMap(([level, atUs], index) => {
    const us = (edges[index + 2]?.[1] ?? atUs + 2000 * symbolUs) - atUs + jitter(index + 1) - jitter(index);
    // In the middle of a pulse, or just after its edge.
    const before = index % 7 === 0 ? us / 2 : index % 5 === 0 ? spike : 0;
    return before
      ? [
          [level, before],
          [1 - level, spike],
          [level, us - before - spike],
        ]
      : [[level, us]];
  });
  const clean = await decode(protocol, foreignVcd, { only: [name] });
  const noisy = await decode(protocol, vcdOf({ D0: [[1, 100 * symbolUs], ...pulses] }));
  const soundIn = ({ frames }) =>
    frames.filter(({ error, source }) => !error && source !== "n/b/1").map(({ summary }) => summary);
  expect(soundIn(clean).length).toBeGreaterThan(1);
  expect([noisy.errors.size, soundIn(noisy)]).toEqual([0, soundIn(clean)]);
  expect(noisy.notes[0]).toMatch(/glitches on D0, the first at/);
});

test("a signal that carries something else is named, and two of one name are kept apart", async () => {
  const levels = levelsOf({ medium: "uart" }, Buffer.from("\x0500FFBRAX00400542"));
  const line = [[1, 500], ...[...levels].map((level) => [level, 1e6 / 9600]), [1, 500]];
  const options = { line: { symbolRate: 9600, format: "8N1" } };
  const clock = Array.from({ length: 20 }, (_, index) => [index % 2, 1500]);
  const { notes } = await decode("computer-link", vcdOf({ D0: line, D1: clock }), options);
  expect(notes.join()).toContain("--only D0 reads");
  const twice = await decode(
    "computer-link",
    vcdOf({ tx: line, other: line }).replace("other", "tx"),
    options,
  );
  expect([twice.sound, twice.errors.size]).toEqual([2, 0]);
});

test("a file's note of its own line is passed over if a value in it has the wrong type", async () => {
  const { vcd, foreignVcd } = await record(plantOf("fa3s"), (plant) => plant.advance(20));
  const { told } = await decode("fa3s", foreignVcd);
  const wrong = vcd.replaceAll('"medium":"native"', '"medium":"uart"').replaceAll('"8N1"', '["8N1"]');
  expect([wrong.includes('["8N1"]'), (await decode("fa3s", wrong)).told]).toEqual([true, told]);
});
