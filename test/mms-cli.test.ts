import { readFileSync } from "node:fs";
import { listenMms, MmsServer } from "@fieldloom/mms";
import { expect, onTestFinished, test } from "vitest";
import { cell, device } from "../packages/mms/test/rig.js";
import { certificate } from "./support/certificates.js";
import {
  fieldloom,
  freePort,
  launch,
  NO_SERVERS,
  ROOT,
  scratch,
  startFieldloom,
  until,
} from "./support/system.js";
import { needs } from "./support/tools.js";

const withEnv = (env, ...args) => launch(process.execPath, ["bin/fieldloom.js", ...args], env);

async function urlOf(server) {
  await until(() => server.stdout.includes("ready"));
  return /mmss?:\/\/[\d.:]+/.exec(server.stdout)[0];
}

test("in the demo, an MMS write to line/D1000 returns as line/D1001 through the four field networks", async () => {
  expect(readFileSync(`${ROOT}/examples/demo/plant.yaml`, "utf8")).toContain("127.0.0.1:10102");
  const demo = startFieldloom(
    "demo",
    "--serve",
    "mms=127.0.0.1:0",
    "--serve",
    "http=off",
    "--serve",
    "modbus=off",
  );
  const url = await urlOf(demo);
  const watch = startFieldloom("watch", url, "line/D1001");
  await until(() => watch.stdout.includes("line/D1001 0 good"));
  expect(
    await fieldloom(
      "write",
      url,
      "line/D1000",
      "-1234",
      "line/M100=on",
      "line/D0..D2=1,2,0x10",
      "line/D2000=1",
    ),
  ).toEqual({
    code: 1,
    stdout: "line/D1000 written\nline/M100 written\nline/D0..D2 written\n",
    stderr: "fieldloom: line/D2000 was not written: object-access-denied\n",
  });
  await until(() => watch.stdout.includes("line/D1001 -1234 good"));
  expect(await fieldloom("read", url, "echo-back", "line/M100", "line/d2", "line/D9999")).toMatchObject({
    code: 1,
    stdout:
      "echo-back -1234 good\nline/M100 true good\nline/d2 16 good\nline/D9999 - bad: object-non-existent\n",
  });
  expect((await fieldloom("browse", url, "--types")).stdout).toMatch(
    /^domain +line +A3A$.*^program +line +running$.*^variable +weight_kg +floating-point\(32\)$/ms,
  );
  expect(
    await fieldloom("demo", "--serve", `mms=${url.slice(6)}`, "--serve", "http=off", "--serve", "modbus=off"),
  ).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("already in use"),
  });

  expect(await demo.stop()).toBe(0);
  await until(() => watch.stdout.includes("line/D1001 - bad"));
  expect(await watch.stop("SIGINT")).toBe(0);
});

test("another maker's types are printed as they can be typed back", async () => {
  const plc = device();
  const typed = {
    phases: [
      '[{"volts":0.1,"taps":[1,2]},{"volts":2,"taps":[3,4]},{"volts":"1e3","taps":[5,6]}]',
      [
        { volts: 0.1, taps: [1, 2] },
        { volts: 2, taps: [3, 4] },
        { volts: 1000, taps: [5, 6] },
      ],
    ],
    blob: ["00ff"],
    label: ["a=b"],
    big: ["18446744073709551615"],
    flags: ["0110"],
    stamp: ["2024-01-31T12:00:00.123Z"],
  };
  for (const [name, type] of Object.entries({
    big: { type: "unsigned", size: 64 },
    flags: { type: "bit-string", size: 4 },
    stamp: { type: "utc-time" },
  }))
    plc.variables.set(name, cell(type));
  const listener = await listenMms(new MmsServer(plc.vmd, { address: { sessionSelector: "02" } }), {
    port: 0,
  });
  onTestFinished(() => listener.close());
  const url = `mms://127.0.0.1:${listener.port}?ssel=02&pdu-size=500`;

  expect(await fieldloom("write", url, "cell/count=1", "cell/phases[0].taps=1,70000")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("nothing was written"),
  });
  expect(plc.variables.get("count").read().value).toBe(7);
  expect(
    (await fieldloom("write", url, ...Object.entries(typed).map(([name, [text]]) => `cell/${name}=${text}`)))
      .code,
  ).toBe(0);
  const { stdout } = await fieldloom(
    "read",
    url,
    "--json",
    ...Object.keys(typed).map((name) => `cell/${name}`),
  );
  expect(
    stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).value),
  ).toEqual(Object.values(typed).map((forms) => forms.at(-1)));
  expect(await fieldloom("write", url, "cell/slow=1", "--timeout", "300ms")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("may or may not"),
  });
});

test("a plant file's password and client certificates are enforced", async (context) => {
  needs("openssl", context);
  const [server, operator] = ["server", "operator"].map(certificate);
  const mms = {
    at: "127.0.0.1:0",
    passwordEnv: "PLANT_PASSWORD",
    tls: { cert: server.certFile, key: server.keyFile, clientCa: operator.certFile },
  };
  const file = scratch()(
    "plant.json",
    JSON.stringify({ version: 1, stations: { a: { cpu: "A2N" } }, serve: { mms } }),
  );
  const plant = withEnv({ PLANT_PASSWORD: "sesame" }, "run", file);
  const url = `${await urlOf(plant)}?ca=${server.certFile}`;
  const mine = `&cert=${operator.certFile}&key=${operator.keyFile}`;
  const tries = [
    ["sesame", mine],
    ["guess", mine],
    ["sesame", ""],
  ].map(([FIELDLOOM_PASSWORD, more]) => withEnv({ FIELDLOOM_PASSWORD }, "read", url + more, "a/D0"));
  expect(await Promise.all(tries.map(({ exited }) => exited))).toEqual([0, 1, 1]);
  expect([tries[0].stdout, tries[1].stderr]).toEqual([
    "a/D0 0 good\n",
    expect.stringContaining("authentication-failure"),
  ]);
  expect(await plant.stop()).toBe(0);
  expect(plant.stderr).toMatch(/operator@.*authentication-failure/);
  expect(plant.stdout + plant.stderr).not.toMatch(/sesame|guess/);
});

test.each([
  [["read", "127.0.0.1:102", "a"], /mms:\/\//],
  [["read", "mms://", "a"], /HOST:PORT/],
  [["read", "mms://u:p@127.0.0.1:PORT", "a"], /FIELDLOOM_PASSWORD/],
  [["read", "mms://127.0.0.1:PORT?tsel=1", "a"], /hexadecimal/],
  [["write", "mms://127.0.0.1:PORT", "a"], /has no value/],
  [["demo", "--serve", "mms=everywhere"], /HOST:PORT/],
])("%j is exit 2, with no stack trace", async (args, message) => {
  const port = await freePort();
  const { code, stdout, stderr } = await fieldloom(...args.map((arg) => arg.replace("PORT", port)));
  expect([code, stdout, stderr]).toEqual([2, "", expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("MMS is not loaded unless it is served", async () => {
  const demo = withEnv({ NODE_DEBUG: "esm" }, "demo", ...NO_SERVERS);
  await until(() => demo.stdout.includes("ready"));
  await demo.stop();
  expect([demo.stderr.includes("gateway/dist/mms/kind.js"), demo.stderr.includes("/mms/dist/")]).toEqual([
    true,
    false,
  ]);
});

test("the example cell controller runs a batch and restores the press", async () => {
  const { hostname, port } = new URL(
    await urlOf(startFieldloom("run", "examples/cell-controller/plant.yaml", "--serve", "mms=0")),
  );
  const controller = launch(process.execPath, [
    "--import",
    "tsx",
    "examples/cell-controller/controller.ts",
    hostname,
    port,
  ]);
  expect([await controller.exited, controller.stdout]).toEqual([
    0,
    expect.stringMatching(/made 3 of 3\nrestored: batch size 0\n$/),
  ]);
});

test("tags and bits are reached as the plant file writes them, with dots and in any script", async () => {
  const access = "read-write";
  const tags = { "tank.level": { address: "a/D0", access }, 温度: { address: "a/D1", access } };
  const plant = { version: 1, stations: { a: { cpu: "A2N" } }, tags, writable: ["a/D2"] };
  const url = await urlOf(
    startFieldloom("run", scratch()("plant.json", JSON.stringify(plant)), "--serve", "mms=0"),
  );
  expect(await fieldloom("write", url, "tank.level=5", "温度=6", "a/D2.A=on")).toMatchObject({ code: 0 });
  expect((await fieldloom("read", url, "tank.level", "温度", "a/D2.A", "a/D0..D2")).stdout).toBe(
    "tank.level 5 good\n温度 6 good\na/D2.A true good\na/D0..D2 5,6,1024 good\n",
  );
});
