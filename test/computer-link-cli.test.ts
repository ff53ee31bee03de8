import { ComputerLinkServer } from "@fieldloom/computer-link";
import { expect, test } from "vitest";
import { drive, plcMemory, tampered } from "./support/computer-link.js";
import {
  fieldloom,
  freePort,
  NO_SERVERS,
  ptyPair,
  scratch,
  startFieldloom,
  until,
} from "./support/system.js";
import { needs } from "./support/tools.js";

test("the demo serves both frames, and read, write and watch reach it", async (context) => {
  needs("socat", context);
  const [{ a, b }, port] = [await ptyPair(), await freePort()];
  const demo = startFieldloom(
    "demo",
    ...NO_SERVERS,
    "--serve",
    `computer-link=serial:${b}`,
    "--serve",
    `1e=127.0.0.1:${port}`,
  );
  await until(() => demo.stdout.includes("ready"));
  const [link, ethernet] = [`computer-link:${a}?baud=9600`, `1e://127.0.0.1:${port}`];
  const watch = startFieldloom("watch", ethernet, "D1001", "--interval", "20ms");
  expect(
    await fieldloom("write", link, "D1000=1234", "M0..M2=101", "D10:f32", "1.5", "D2000=1"),
  ).toMatchObject({
    code: 1,
    stdout: "D1000 written\nM0..M2 written\nD10:f32 written\n",
    stderr: expect.stringMatching(/D2000 was not written: NAK 00/),
  });
  await until(() => watch.stdout.includes("D1001 1234 good"));
  expect(await fieldloom("read", ethernet, "M0..M2", "D10:f32")).toEqual({
    code: 0,
    stdout: "M0..M2 101 good\nD10:f32 1.5 good\n",
    stderr: "",
  });
  expect(await demo.stop()).toBe(0);
  await until(() => /D1001 - bad: /.test(watch.stdout.split("1234 good")[1]));
  expect(await watch.stop("SIGINT")).toBe(0);
});

test("mistakes exit with 2, and a line that is not there with 1", async () => {
  const cases = [
    [2, /protocol=N/, "read", "computer-link:/nowhere?format=4", "D0"],
    [2, /whole number from -32768/, "write", "computer-link:/nowhere", "D0=x"],
    [2, /part of a word/, "write", "computer-link:/nowhere", "D5=1", "D6.1=1"],
    [2, /no command reaches Z/, "watch", "computer-link:/nowhere", "D5", "Z0"],
    [2, /steps of 10, not 15/, "read", "computer-link:/nowhere?wait=15ms", "D0"],
    [2, /1e:\/\/HOST:PORT/, "read", "1e://127.0.0.1", "D0"],
    [1, /no such device/, "probe", "/nowhere"],
  ];
  for (const [code, message, ...args] of cases)
    expect(await fieldloom(...args)).toEqual({ code, stdout: "", stderr: expect.stringMatching(message) });
});

test("probe prints a plant file that passes check", async (context) => {
  needs("socat", context);
  const { a, b } = await ptyPair();
  const server = new ComputerLinkServer({
    format: 3,
    sum: false,
    stations: { 1: plcMemory("A2A"), 2: plcMemory("A3H") },
  });
  await drive(`serial:${b}`, server.endpoint);
  const { code, stdout } = await fieldloom("probe", `${a}?latency=150ms`, "--stations", "1-3");
  expect(code).toBe(0);
  expect(stdout).toContain(
    "format: 3\n    sum: false\n    plcs:\n      - { name: plc1, cpu: A2A, station: 1 }\n      - { name: plc2, cpu: A3H, station: 2 }\n",
  );
  expect((await fieldloom("check", scratch()("plant.yaml", stdout))).stdout).toContain(
    "plc2: a real A3H, station 2",
  );
});

test("a CPU of another family is not read, since it may count X in octal", async (context) => {
  needs("socat", context);
  const { a, b } = await ptyPair();
  const server = new ComputerLinkServer({ sum: false, stations: { 0: plcMemory() } });
  await drive(
    `serial:${b}`,
    tampered(server.endpoint, {
      onReply: (text, send) => send(text.replace("FF94\x03", "FF8D\x03")) ?? false,
    }),
  );
  expect(await fieldloom("read", `computer-link:${a}?sum=false`, "X17")).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/type code 8DH/),
  });
});

test("the example gateway polls the example stand-in", async () => {
  const place = `127.0.0.1:${await freePort()}`;
  const press = startFieldloom(
    "run",
    "examples/real-plc/stand-in.yaml",
    "--serve",
    `computer-link=listen://${place}`,
  );
  const gateway = startFieldloom(
    "run",
    "examples/real-plc/plant.yaml",
    "--line",
    `c24=tcp://${place}`,
    "--serve",
    "mms=off",
    "--watch",
  );
  await until(
    () =>
      gateway.stdout.includes("oil-temperature 47.5 good") &&
      gateway.stdout.includes("guard-closed true good"),
  );
  expect([await gateway.stop(), await press.stop()]).toEqual([0, 0]);
});
