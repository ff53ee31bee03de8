import fc from "fast-check";
import { expect, test } from "vitest";
import { thrownBy } from "../../../test/support/endpoint.js";
import { TextPattern, UserPort } from "../src/index.js";

const bytes = (text) => Uint8Array.from(Buffer.from(text, "latin1"));
const text = (message) => Buffer.from(message).toString("latin1");

/** A port on a real line at 9600 baud, driven by the test. `log` has its messages, and its failures in brackets. */
function port(receive, options = {}) {
  const [log, sent, events] = [[], [], []];
  const user = new UserPort({
    receive,
    onMessage: (message) => log.push(text(message)),
    onFailure: (failure) => log.push(`(${failure})`),
    ...options,
  });
  const { endpoint } = user;
  let nowUs = 0;
  const io = {
    timing: { medium: "uart", byteUs: 1e6 / 960, latencyUs: 100_000 },
    send: (_port, message) => sent.push([text(message), Math.round(nowUs / 1000)]),
    emit: ({ code }) => events.push(code),
    reschedule: () => {},
  };
  const wait = (ms) => {
    const endUs = nowUs + ms * 1000;
    while (endpoint.deadlineUs <= endUs) {
      nowUs = Math.max(nowUs, endpoint.deadlineUs);
      endpoint.wake(nowUs);
    }
    nowUs = endUs;
  };
  /** A number is a pause in milliseconds. */
  const hear = (...script) => {
    for (const step of script)
      typeof step === "number" ? wait(step) : endpoint.receive(0, bytes(step), nowUs);
    return log;
  };
  endpoint.start(io, 0);
  /** The host is busy. Then, as a driver does, it serves the overdue timer before the bytes that have waited. */
  const stall = (ms) => {
    nowUs += ms * 1000;
    if (endpoint.deadlineUs <= nowUs) endpoint.wake(nowUs);
  };
  return { user, hear, stall, sent, events, line: (isUp) => endpoint.lineChanged(0, isUp, nowUs) };
}

const CR = { end: 0x0d };
const STX = { start: 0x02, end: 0x03 };

test.each([
  ["line feeds and empty lines are passed over", CR, [200, "A1\r\n\r\nB2\r\n"], ["A1", "B2"]],
  [
    "only a code in the range starts a message",
    { ...CR, start: [0x30, 0x39] },
    [200, "kg/:12:/\r"],
    ["12:/"],
  ],
  [
    "a check character between messages is passed over",
    STX,
    ["\x02a\x03\x62\x02b\x03\x03"],
    ["\x02a", "\x02b"],
  ],
  ["one code may both start and end", { start: 0x23, end: 0x23 }, [200, "#a##b#"], ["#a", "#b"]],
  [
    "a fixed length holds any codes",
    { start: 0xaa, length: 3 },
    ["\xaa\r\0\xaa\xaa\xff"],
    ["\xaa\r\0", "\xaa\xaa\xff"],
  ],
  ["255 bytes fit", CR, [200, `${"x".repeat(255)}\r`], ["x".repeat(255)]],
  ["256 do not, and their tail is no message", CR, [200, `${"x".repeat(300)}\rok\r`], ["(too-long)", "ok"]],
  ["the limit cuts off", { ...CR, limit: 3 }, [200, "123\r1234\r12\r"], ["123", "(too-long)", "12"]],
  ["a stream that is joined midway loses its first part", CR, [5, "3.4\r123.4\r"], ["(fragment)", "123.4"]],
  [
    "one of a fixed length waits for a pause",
    { length: 4 },
    [5, "341234", 200, "1235"],
    ["(fragment)", "1235"],
  ],
  ["nor is the rest of it taken after a short pause", CR, [5, "2", 300, "3.4\r5\r"], ["(fragment)", "5"]],
  [
    "a lost character does not shift the later messages of a fixed length",
    { length: 4 },
    [200, "124", 200, "1", 1, "234", 200, "1235", 200, "1236"],
    ["(timer)", "1235", "1236"],
  ],
  [
    "a message of a fixed length may pause if a pause or a line end follows it",
    { length: 4 },
    [200, "12", 300, "34", 200, "12", 300, "35\r\n1236"],
    ["1234", "1235", "1236"],
  ],
  ["a short pause is within a message", CR, [200, "12", 500, "3.4\r"], ["123.4"]],
  ["a late tail is no message", CR, [200, "12", 2000, "3.4\r5\r"], ["(timer)", "(fragment)", "5"]],
  ["long after a broken message the next is taken", CR, [200, "12", 8000, "5\r"], ["(timer)", "5"]],
  ["a start code of its own is taken at once", STX, ["\x02a", 1000, "\x02b\x03"], ["(timer)", "\x02b"]],
])("%s", (_title, format, script, expected) => {
  expect(port(format).hear(...script)).toEqual(expected);
});

test("messages are the same however the chunks are cut", () => {
  const property = fc.property(
    fc.array(fc.stringMatching(/^[ -~]{1,40}$/)),
    fc.integer({ min: 1, max: 50 }),
    (all, size) => {
      const stream = all.map((message) => `${message}\r\n`).join("");
      expect(port(CR).hear(200, ...(stream.match(new RegExp(`.{1,${size}}`, "gs")) ?? []))).toEqual(all);
    },
  );
  fc.assert(property, { seed: 1 });
});

test("the halves of a message around a lost line are never joined", () => {
  const { hear, line } = port(CR);
  hear(200, "12");
  line(false);
  line(true);
  expect(hear("9.9\r1.0\r")).toEqual(["(line-down)", "(fragment)", "1.0"]);
});

test("a busy host is not taken for a pause on the line", () => {
  const opening = port(CR);
  opening.stall(2000);
  expect(opening.hear(1, "3.4\r123.4\r")).toEqual(["(fragment)", "123.4"]);

  const fixed = port({ length: 4 });
  fixed.hear(200, "12");
  fixed.stall(300);
  expect(fixed.hear(1, "341235")).toEqual(["1234", "1235"]);
});

test("a message that began while the port was disabled is not taken", () => {
  const { user, hear } = port(CR);
  user.enabled = false;
  hear(200, "1\r12");
  user.enabled = true;
  expect(hear("3\r4\r")).toEqual(["4"]);
});

test("silence, and characters that start nothing, are reported", () => {
  const { hear, events } = port(STX, { staleAfterUs: 1e6 });
  expect(hear(900, "\x02a\x03", 900, "lost start\x03", 5000)).toEqual(["\x02a", "(silent)"]);
  expect(events).toEqual(["no-start", "silent"]);
});

test("messages leave at once and in order, and a lost line says what became of each", async () => {
  const { user, hear, sent, line } = port(undefined);
  const outcomes = ["x".repeat(96), "y".repeat(96), "z"].map((message) =>
    user.send(bytes(message)).then(
      () => "sent",
      ({ code }) => code,
    ),
  );
  hear(150);
  line(false);
  await expect(user.send(bytes("a"))).rejects.toMatchObject({ code: "not-sent" });
  line(true);
  hear(1000);
  expect(await Promise.all(outcomes)).toEqual(["sent", "outcome-unknown", "not-sent"]);
  expect(sent.map(([message, ms]) => [message[0], ms])).toEqual([
    ["x", 0],
    ["y", 100],
  ]);
});

test.each(["", "x".repeat(256), "\x80"])("message %# cannot be sent in 7E1", async (message) => {
  await expect(port(undefined, { format: "7E1" }).user.send(bytes(message))).rejects.toMatchObject({
    code: "bad-request",
  });
});

test.each([
  {},
  { end: 13, length: 4 },
  { end: 256 },
  { length: 256 },
  { end: 13, start: [9, 1] },
  { end: 13, limit: 0 },
])("the format %j is refused", (receive) => {
  expect(thrownBy(() => new UserPort({ receive })).code).toBe("bad-option");
});

test.each([
  ["ST,{w} kg", "ST,+0012.50 kg", { w: 12.5 }],
  ["ST,{w} {unit:text}", "ST,-   3.5 lb", { w: -3.5, unit: "lb" }],
  ["{w:number:.2}", "1.1", { w: 110 }],
  ["{w}", "-0.0", { w: 0 }],
  ["{a:number:2}{b:hex:3}{c:byte}{:text:1}", "07fF0\xfe?", { a: 7, b: 0xff0, c: 254 }],
  ["{{{id:text}}}{}", "{a b}rest", { id: "a b" }],
  ["ST,{w} kg", "US,+0012.50 kg", undefined],
  ["ST,{w} kg", "ST,+0012.50 kg!", undefined],
  ["ST,{w} kg", "ST, kg", undefined],
  ["{w}", "ERR 04", undefined],
  ["{w}", "1e3", undefined],
  ["{w}", "9007199254740993", undefined],
  ["{w}", "9007199254740991", { w: 9007199254740991 }],
  ["{w}", "000000000000000001.100000000000000000", { w: 1.1 }],
  ["{:number}", "123456789012345678", {}],
  ["{w}", "1 2", undefined],
  ["{w:number:4}", "123", undefined],
])("%j on %j gives %j", (pattern, message, values) => {
  expect(new TextPattern(pattern).match(bytes(message))).toEqual(values);
});

test.each([
  ["T{w:number:7.2}\r", { w: -5 }, "T-000.05\r"],
  ["{w},{h:hex:4},{t:text:3}{b:byte}", { w: 1.5, h: 171, t: "a", b: 0 }, "1.5,00AB,a  \0"],
  ["{w:number:3}", { w: 1000 }, "bad-value"],
  ["{w:number:.1}", { w: 1.5 }, "bad-value"],
  ["{w}", { w: Number.NaN }, "bad-value"],
  ["{w}", {}, "bad-value"],
  ["{t:text:2}", { t: "abc" }, "bad-value"],
  ["{h:hex}", { h: -1 }, "bad-value"],
])("%j filled with %j gives %j", (pattern, values, expected) => {
  const fill = () => text(new TextPattern(pattern).fill(values));
  expect(expected === "bad-value" ? thrownBy(fill).code : fill()).toBe(expected);
});

test.each(["", "{a", "a}", "{a:float}", "{a}{b}", "{a},{a}", "{a:text:.1}", "{a:byte:2}", "重さ"])(
  "the pattern %j is refused",
  (pattern) => {
    expect(thrownBy(() => new TextPattern(pattern)).code).toBe("bad-pattern");
  },
);
