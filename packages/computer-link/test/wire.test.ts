// Frames and bodies are the examples of Mitsubishi's manuals. Each is checked in the client and in the server.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { memoryStandIn } from "../src/index.js";
import { ACK, CL, ENQ, EOT, ETX, host, memoryOf, NAK, STX, serve, summed } from "./rig.js";

const bits = (text) => [...text].map((digit) => digit === "1");
const words = (...values) => Uint16Array.from(values);

describe("frames with a published sum", () => {
  const FRAMES = [
    ["TT", (client) => client.plc().loopback("ABCDE"), `${ENQ}00FFTT005ABCDE78`, `${STX}00FF05ABCDE${ETX}A3`],
    ["RR", (client) => client.plc({ station: 5 }).run(), `${ENQ}05FFRR0C5`, `${ACK}05FF`],
    ["RS", (client) => client.plc().stop(), `${ENQ}00FFRS0C1`, `${ACK}00FF`],
    ["PC", (client) => client.plc({ station: 15 }).cpuType(), `${ENQ}0FFFPC0C5`, `${STX}0FFF8D${ETX}81`],
    ["GW", (client) => client.setGlobal(true), `${ENQ}FFFFGW0117`, ""],
  ];

  test.each(FRAMES)("the client sends %s and takes its reply", async (name, call, request, reply) => {
    const { client, exchange } = host();
    const value = name === "PC" ? { code: 0x8d, type: undefined } : undefined;
    expect(await exchange(call(client), reply)).toEqual({
      request,
      isSettled: true,
      value,
      error: undefined,
    });
  });

  test("the server answers them", async () => {
    const done = [];
    const module = (station) => ({
      cpu: {
        ...memoryStandIn(memoryOf()),
        setRunning: (isRunning) => void done.push(`${station} runs ${isRunning}`),
        setGlobal: (isOn) => void done.push(`${station} global ${isOn}`),
      },
    });
    const { ask } = serve({ stations: { 0: module(0), 5: module(5), 15: module(15) } });
    // The published type code, 8DH, is an FX's. An A3A's is 94H, which makes the sum 0FH less.
    for (const [name, , request, reply] of FRAMES)
      expect(await ask(request)).toBe(name === "PC" ? `${STX}0FFF94${ETX}72` : reply);
    expect(done).toEqual(["5 runs true", "0 runs false", "0 global true", "5 global true", "15 global true"]);
  });
});

describe("published bodies", () => {
  const READS = [
    ["BRAX004005", "JRAX00004005", "01101", (plc) => plc.readBits("X40", 5), bits("01101"), "X40..X44"],
    [
      "WR0X004002",
      "QR0X00004002",
      "1234ABCD",
      (plc) => plc.readWords("X40", 2),
      words(0x1234, 0xabcd),
      "X40..X5F:u16",
    ],
    [
      "WR0TN12302",
      "QR0TN0012302",
      "7BC91234",
      (plc) => plc.readWords("TN123", 2),
      words(0x7bc9, 0x1234),
      "TN123..TN124:u16",
    ],
  ];
  const WRITES = [
    [
      "BW0M09030501101",
      "JW0M0009030501101",
      (plc) => plc.writeBits("M903", bits("01101")),
      { "M903..M907": bits("01101") },
    ],
    [
      "WW0D0000021234ACD7",
      "QW0D000000021234ACD7",
      (plc) => plc.writeWords("D0", [0x1234, 0xacd7]),
      { "D0..D1:u16": [0x1234, 0xacd7] },
    ],
    [
      "WW0M0640022347AB96",
      "QW0M000640022347AB96",
      (plc) => plc.writeWords("M640", [0x2347, 0xab96]),
      { "M640..M655": bits("1110001011000100"), "M656:u16": 0xab96 },
    ],
    [
      "BT003M00501B031A0Y002F1",
      "JT003M0000501B00031A0Y00002F1",
      (plc) => plc.scatterBits({ M50: true, B31A: false, Y2F: true }),
      { M50: true, B31A: false, Y2F: true },
    ],
    [
      "WT003D05001234Y0100BCA9CN1000064",
      "QT003D0005001234Y000100BCA9CN001000064",
      (plc) => plc.scatterWords({ D500: 0x1234, Y100: 0xbca9, CN100: 0x64 }),
      { D500: 0x1234, "Y100:u16": 0xbca9, CN100: 0x64 },
    ],
  ];
  const forms = (rows) =>
    rows.flatMap(([short, long, ...rest]) => [
      [short, "as-needed", ...rest],
      [long, "always", ...rest],
    ]);
  const request = (body) => ENQ + summed(`00FF${body}`);
  const reply = (data) => STX + summed(`00FF${data}${ETX}`);

  test.each(forms(READS))("%s", async (body, anaCommands, data, call, value, address) => {
    const { client, exchange } = host({ waitMs: body[2] === "A" ? 100 : 0 });
    expect(await exchange(call(client.plc({ anaCommands })), reply(data))).toMatchObject({
      request: request(body),
      value,
    });
    const { memory, ask } = serve();
    memory.write(address, [...value]);
    expect(await ask(request(body))).toBe(reply(data));
  });

  test.each(forms(WRITES))("%s", async (body, anaCommands, call, effects) => {
    const { client, exchange } = host();
    expect(await exchange(call(client.plc({ anaCommands })), `${ACK}00FF`)).toEqual({
      request: request(body),
      isSettled: true,
    });
    const { memory, ask } = serve();
    memory.write("B31A", true);
    expect(await ask(request(body))).toBe(`${ACK}00FF`);
    for (const [address, value] of Object.entries(effects)) expect(memory.read(address).value).toEqual(value);
  });

  test.each([
    ["BM003X0040Y0060TS123", "MB0", "as-needed", "Bits", "101"],
    ["JM003X000040Y000060TS00123", "MJ0", "always", "Bits", "101"],
    ["WM004D0015W011ETN123Y0060", "MN0", "as-needed", "Words", "1234005000640764"],
    ["QM004D000015W00011ETN00123Y000060", "MQ0", "always", "Words", "1234005000640764"],
  ])("%s, then %s", async (body, monitor, anaCommands, unit, data) => {
    const held =
      unit === "Bits"
        ? { X40: true, Y60: false, TS123: true }
        : { D15: 0x1234, W11E: 0x50, TN123: 0x64, "Y60:u16": 0x764 };
    const { client, exchange } = host();
    const plc = client.plc({ anaCommands });
    const points = Object.keys(held).map((address) => address.split(":")[0]);
    expect((await exchange(plc[`register${unit}`](points), `${ACK}00FF`)).request).toBe(request(body));
    const read = await exchange(plc[`monitor${unit}`](), reply(data));
    expect([read.request, [...read.value]]).toEqual([request(monitor), Object.values(held)]);

    const { memory, ask } = serve();
    for (const [address, value] of Object.entries(held)) memory.write(address, value);
    expect([await ask(request(monitor)), await ask(request(body)), await ask(request(monitor))]).toEqual([
      `${NAK}00FF03`,
      `${ACK}00FF`,
      reply(data),
    ]);
  });

  test("TR and TW, whose words go low byte first", async () => {
    const [read, write] = [request("TR0007F00413"), request("TW0027FA041301CDABEF")];
    const { plc, exchange } = host();
    expect(await exchange(plc.readBuffer(0x13, 0x7f0, 4), reply("12784365"))).toMatchObject({
      request: read,
      value: Uint8Array.of(0x12, 0x78, 0x43, 0x65),
    });
    expect(await exchange(plc.readMiniS3(0x13, (0x7f0 - 0x20) / 2, 2), reply("12784365"))).toMatchObject({
      request: read,
      value: words(0x7812, 0x6543),
    });
    expect(
      (await exchange(plc.writeBuffer(0x13, 0x27fa, [0x01, 0xcd, 0xab, 0xef]), `${ACK}00FF`)).request,
    ).toBe(write);
    expect(
      (await exchange(plc.writeMiniS3(0x13, (0x27fa - 0x20) / 2, [0xcd01, 0xefab]), `${ACK}00FF`)).request,
    ).toBe(write);

    const image = new Uint16Array(0x2000);
    image.set([0x7812, 0x6543], 0x3e8);
    const buffer = {
      from: async (at, count) => image.slice(at, at + count),
      to: async (at, data) => image.set(data, at),
    };
    const cpu = { ...memoryStandIn(memoryOf()), miniS3: (module) => (module === 0x13 ? buffer : undefined) };
    const { ask } = serve({ stations: { 0: { cpu } } });
    expect([await ask(read), await ask(write)]).toEqual([reply("12784365"), `${ACK}00FF`]);
    expect(image.slice(0x13ed, 0x13ef)).toEqual(words(0xcd01, 0xefab));
    expect([await ask(request("TW0007F10113FF")), await ask(request("TR0007F10213"))]).toEqual([
      `${ACK}00FF`,
      reply("FF43"),
    ]);
    expect([await ask(request("TR0007F00401")), await ask(request("TR00001E0413"))]).toEqual([
      `${NAK}00FF06`,
      `${NAK}00FF06`,
    ]);
  });
});

describe.each([true, false])("each format, with the sum %s", (sum) => {
  const k = sum ? summed : (text) => text;
  // The client's loopback test has used block 00.
  const FORMATS = {
    1: () => [(body) => ENQ + k(`00FF${body}`), STX + k(`00FF1234${ETX}`), `${ACK}00FF`, `${NAK}00FF06`],
    2: (b) => [
      (body) => ENQ + k(`${b}00FF${body}`),
      STX + k(`${b}00FF1234${ETX}`),
      `${ACK}${b}00FF`,
      `${NAK}${b}00FF06`,
    ],
    3: () => [
      (body) => STX + k(`00FF${body}${ETX}`),
      STX + k(`00FFGG1234${ETX}`),
      `${STX}00FFGG${ETX}`,
      `${STX}00FFNN06${ETX}`,
    ],
    4: () => [
      (body) => `${ENQ}${k(`00FF${body}`)}\r\n`,
      `${STX}${k(`00FF1234${ETX}`)}\r\n`,
      `${ACK}00FF\r\n`,
      `${NAK}00FF06\r\n`,
    ],
  };

  test.each([1, 2, 3, 4])("format %i: data, success and error", async (format) => {
    const { plc, exchange } = host({ format, sum });
    const server = serve({ format, sum }, "A1N");
    server.memory.write("D0", 0x1234);
    const steps = [
      ["WR0D000001", () => plc.readWords("D0", 1), { value: words(0x1234) }],
      ["BW0M0000011", () => plc.writeBits("M0", [true]), { isSettled: true, error: undefined }],
      ["WR0R000001", () => plc.readWords("R0", 1), { error: { code: "bad-address", deviceCode: 6 } }],
    ];
    for (const [index, [body, call, outcome]] of steps.entries()) {
      const [request, ...replies] = FORMATS[format](`0${index + 1}`);
      expect(await exchange(call(), replies[index])).toMatchObject({ request: request(body), ...outcome });
      for (const character of request(body)) server.say(character);
      expect(await server.ask("")).toBe(replies[index]);
    }
  });

  test.each([1, 2, 3, 4])(
    "format %i: junk changes nothing, and the next request is served",
    async (format) => {
      const [request, reply] = FORMATS[format]("7F");
      const { memory, say, take, ask } = serve({ format, sum });
      memory.write("D0", 0x1234);
      const unit = fc.constantFrom(..."00FFWRBGD19Z \r\n\xff", STX, ETX, ENQ, ACK, NAK, "00FF", "WR0", "TT0");
      for (const junk of fc.sample(fc.string({ unit, maxLength: 40 }), { seed: 1, numRuns: 150 })) {
        say(junk + EOT);
        take();
        expect(await ask(request("WR0D000001"), 0)).toBe(reply);
      }
    },
  );
});

describe("the server's errors", () => {
  test.each([
    ["an unknown command", "ZZ0D000001", "06"],
    ["an unknown device", "WR0Q000001", "06"],
    ["a hexadecimal number for D", "WR0D00A001", "06"],
    ["65 words", "WR0D000041", "06"],
    ["33 words of a bit device", "WR0M000021", "06"],
    ["161 bits", `BW0M0000A1${"0".repeat(161)}`, "06"],
    ["11 words of a bit device", `WW0M00000B${"0000".repeat(11)}`, "06"],
    ["21 scattered bits", `BT015${"M00001".repeat(21)}`, "06"],
    ["41 bits to monitor", `BM029${"M0000".repeat(41)}`, "06"],
    ["bits of a word device", "BR0D000001", "06"],
    ["a word off its boundary", "WR0M000801", "06"],
    ["a special relay's word off its boundary", "WR0M900801", "06"],
    ["a point beyond the five-character form", "WR0D102302", "06"],
    ["a point beyond the CPU", "QR0D00614302", "06"],
    ["a bit that is 2", "BW0M0000012", "07"],
    ["lower case", "WW0D00000100ff", "07"],
    ["a bad character and a bad count, of which the lower code wins", "WRxD000041", "06"],
    ["remote STOP where it is not allowed", "RS0", "18"],
  ])("%s", async (_name, body, code) => {
    expect(await serve().ask(ENQ + summed(`00FF${body}`))).toBe(`${NAK}00FF${code}`);
  });

  test("a wrong sum beats a wrong device, and changes nothing", async () => {
    const { memory, ask } = serve();
    expect([await ask(`${ENQ}00FFWR0Q00000100`), await ask(`${ENQ}00FFWW0D000001123400`)]).toEqual([
      `${NAK}00FF02`,
      `${NAK}00FF02`,
    ]);
    expect(memory.read("D0").value).toBe(0);
  });

  test("format 4 without its CR, a PC number with no station, and a value that is not good", async () => {
    expect(await serve({ format: 4, sum: false }).ask(`${ENQ}00FFPC0\n`)).toBe(`${NAK}00FF03\r\n`);
    const { memory, ask } = serve({ sum: false });
    memory.write("D1", 5, { quality: "stale", reason: "late" });
    expect([await ask(`${ENQ}0003PC0`), await ask(`${ENQ}00FFWR0D000002`)]).toEqual([
      `${NAK}000310`,
      `${NAK}00FF08`,
    ]);
  });

  test("an older CPU takes no AnA command, and counts each X to be monitored twice", async () => {
    const { ask } = serve({ sum: false }, "A3N");
    const register = (count) => ask(`${ENQ}00FFBM0${count.toString(16)}${"X0000".repeat(count)}`);
    expect([await ask(`${ENQ}00FFQR0D00000001`), await register(20), await register(21)]).toEqual([
      `${NAK}00FF06`,
      `${ACK}00FF`,
      `${NAK}00FF06`,
    ]);
  });
});

test("the server takes spaces for zeros, L and S for M, 00 for 256, and words of special relays", async () => {
  const { memory, ask } = serve({ sum: false });
  memory.write("M5", true);
  memory.write("M9017", true);
  expect([await ask(`${ENQ}00FFBR0L   501`), await ask(`${ENQ}00FFBR0S  0501`)]).toEqual(
    Array(2).fill(`${STX}00FF1${ETX}`),
  );
  expect(await ask(`${ENQ}00FFBR0M000000`)).toBe(`${STX}00FF000001${"0".repeat(250)}${ETX}`);
  expect(await ask(`${ENQ}00FFWR0M901601`)).toBe(`${STX}00FF0002${ETX}`);
});

test("the server keeps the reply wait, drops its reply on EOT or CL, and ignores others' traffic", async () => {
  const { ask } = serve({ sum: false });
  expect([await ask(`${ENQ}00FFPCA`, 99), await ask("", 1)]).toEqual(["", `${STX}00FF94${ETX}`]);
  for (const other of [EOT, CL, `${ENQ}01FFPC0`]) expect(await ask(`${ENQ}00FFPCA${other}`)).toBe("");
  expect(await ask(`${ACK}00FF${NAK}00FF${STX}01FF94${ETX}`)).toBe("");
  expect(await serve({ format: 3, sum: false }).ask(`${STX}00FFGG94${ETX}${STX}00FFNN06${ETX}`)).toBe("");
});
