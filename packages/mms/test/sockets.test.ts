import { once } from "node:events";
import { connect } from "node:net";
import { connectMms, listenMms, MmsServer } from "@fieldloom/mms";
import { expect, onTestFinished, test } from "vitest";
import { certificate } from "../../../test/support/certificates.js";
import { freePort, launch, until } from "../../../test/support/system.js";
import { needs } from "../../../test/support/tools.js";
import {
  ascii,
  associate,
  bytes,
  connectRequest,
  dataPacket,
  device,
  int,
  name,
  readPdu,
  tlv,
} from "./rig.js";

const host = "127.0.0.1";
const BIG = { type: "octet-string", value: new Uint8Array(60_000) };

async function serve(listenOptions = {}, options = {}) {
  const plc = device();
  const events = [];
  const listener = await listenMms(new MmsServer(plc.vmd, options), {
    port: 0,
    tracer: { next: (event) => events.push(event) },
    ...listenOptions,
  });
  onTestFinished(() => listener.close());
  const { port } = listener;
  const client = async (more = {}) => {
    const connected = await connectMms({ host, port, ...more });
    onTestFinished(() => connected.abort());
    return connected;
  };
  const socket = async (hex = "") => {
    const raw = connect(port, host).on("error", () => {});
    onTestFinished(() => void raw.destroy());
    await once(raw, "connect");
    raw.write(bytes(hex));
    return raw;
  };
  return { plc, listener, client, socket, events, codes: () => events.map(({ code }) => code) };
}

const closed = (socket) => new Promise((resolve) => socket.resume().on("close", resolve));

test("it binds loopback, pipelines, and carries long PDUs", async () => {
  const { listener, client } = await serve();
  const mms = await client();
  const numbers = Array.from({ length: 500 }, (_, index) => index);
  expect([listener.host, await Promise.all(numbers.map((index) => mms.read(`many/v${index}`)))]).toEqual([
    host,
    numbers.map(int),
  ]);
  await mms.write("cell/blob", BIG);
  const copies = await Promise.all(numbers.slice(0, 100).map(() => mms.read("cell/blob")));
  expect(new Set(copies.map(({ value }) => value.length))).toEqual(new Set([60_000]));
});

test("a first attempt that fails is an error, and so is a port that is taken", async () => {
  await expect(connectMms({ host, port: await freePort() })).rejects.toMatchObject({
    code: "cannot-connect",
  });
  await expect(connectMms({ port: 1 })).rejects.toMatchObject({ code: "bad-option" });
  const { listener, client } = await serve();
  await expect(client({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "cancelled" });
  await expect(serve({ port: listener.port })).rejects.toMatchObject({ code: "cannot-listen" });
});

test("the client comes back after the server does, and its watch with it", async () => {
  const first = await serve();
  const mms = await first.client();
  const seen = [];
  mms.watch(["cell/count"], (_, result) => seen.push(result.value ?? result.type));
  const pending = mms.write("cell/slow", int(1)).catch((error) => error.code);
  await until(() => seen.length > 0 && first.plc.slow.length > 0);
  await first.listener.close();
  expect(await pending).toBe("outcome-unknown");
  const second = await serve({ port: first.listener.port });
  second.plc.variables.get("count").write(int(8));
  await expect.poll(() => seen).toEqual([7, "lost", 8]);
  expect(second.plc.slow).toEqual([]);
});

test("idle, stalled and rude connections are dropped, and keep no client out", async () => {
  const { client, socket, codes } = await serve({ maxConnections: 3 }, { handshakeTimeoutMs: 1000 });
  const good = await client();
  await closed(await socket(ascii("GET / HTTP/1.1\r\n\r\n")));
  const idlers = [await socket(), await socket(connectRequest())].map(closed);
  const late = await client();
  await Promise.all(idlers);
  expect([await good.read("mode"), await late.read("mode")]).toEqual([int(3), int(3)]);
  expect(codes()).toEqual(["protocol-error", "too-many-connections", "too-slow"]);
  await client();
  await expect(client()).rejects.toMatchObject({ code: "cannot-connect" });
});

test("a client that asks and never reads is made to wait, and gets every answer once it reads", async () => {
  const { client, socket, plc, codes } = await serve();
  let reads = 0;
  plc.variables.get("blob").read = () => ++reads && BIG;
  const greedy = (
    await socket(connectRequest() + associate() + dataPacket(readPdu("01", "blob")).repeat(1000))
  ).pause();
  const good = await client();
  for (let count = 0; count < 200; count++) await good.read("mode");
  expect([reads > 0, reads < 500, codes()]).toEqual([true, true, []]);
  greedy.resume();
  await until(() => greedy.bytesRead > 1000 * 60_000);
  expect(reads).toBe(1000);
});

test("a client that does not read its reports is dropped, and the others keep theirs", async () => {
  const { client, socket, plc, codes } = await serve({ maxQueuedBytes: 200_000 });
  const blob = plc.variables.get("blob");
  const define = tlv(
    "a0",
    "020101",
    tlv("ab", tlv("82", ascii("Report")), tlv("a0", tlv("30", tlv("a0", name("cell", "blob"))))),
  );
  (await socket(connectRequest() + associate() + dataPacket(define))).pause();
  const good = await client();
  let reports = 0;
  good.watch(["cell/blob"], () => reports++);
  await until(() => blob.listeners.size === 2);
  let writes = 0;
  while (blob.listeners.size === 2 && writes < 2000)
    await good.write("cell/blob", { ...BIG, value: BIG.value.with(0, ++writes) });
  expect([codes(), reports]).toEqual([["not-reading"], writes + 1]);
});

test("TLS checks the server, and with a client authority the client too", async (context) => {
  needs("openssl", context);
  const [server, operator, stranger] = ["server", "operator", "stranger"].map(certificate);
  const { client, socket, plc, codes } = await serve(
    { tls: { cert: server.cert, key: server.key, clientCa: operator.cert } },
    { password: "sesame", handshakeTimeoutMs: 1000 },
  );
  const stalled = closed(await socket());
  const writers = [];
  plc.variables.get("count").write = (_, peer) => void writers.push(peer);
  const tls = { ca: server.cert, cert: operator.cert, key: operator.key };
  const mms = await client({ tls, password: "sesame" });
  await mms.write("cell/count", int(1));
  await mms.close();
  expect(writers).toEqual([expect.stringMatching(/^operator@127\.0\.0\.1:\d+$/)]);

  await expect(client({ tls })).rejects.toMatchObject({ code: "refused" });
  for (const wrong of [
    undefined,
    { ca: server.cert },
    { ...tls, cert: stranger.cert, key: stranger.key },
    { ...tls, ca: stranger.cert },
    { ...tls, serverName: "other" },
  ]) {
    await expect(client({ tls: wrong, password: "sesame" })).rejects.toMatchObject({
      code: "cannot-connect",
    });
  }
  await expect(client({ tls: { ...tls, key: "junk" } })).rejects.toMatchObject({ code: "bad-option" });
  await stalled;
  expect(codes()).toContain("refused");
});

test("after close, nothing keeps the process alive", async () => {
  const script = `
    import { connectMms, listenMms, MmsServer } from "fieldloom/mms";
    const listener = await listenMms(new MmsServer({ identity: { vendor: "a", model: "b", revision: "c" } }), { port: 0 });
    const [tidy, orphan] = await Promise.all([1, 2].map(() => connectMms({ host: "${host}", port: listener.port })));
    for (const client of [tidy, orphan]) client.watch(["x"], () => {});
    console.log((await tidy.identify()).model);
    await tidy.close();
    await listener.close();
    await new Promise((resolve) => orphan.on("state", resolve));
    await orphan.close();
    await connectMms({ host: "${host}", port: listener.port }).catch(() => {});
    setTimeout(() => console.log("still alive"), 500).unref();`;
  const child = launch(process.execPath, ["--input-type=module", "--eval", script]);
  expect([await child.exited, child.stdout, child.stderr]).toEqual([0, "b\n", ""]);
});

test("a client whose request has used up its turn waits for the others before the next", async () => {
  const { client, plc } = await serve();
  let [inTurn, most] = [0, 0];
  plc.variables.get("count").read = () => {
    if (inTurn++ === 0)
      setImmediate(() => {
        inTurn = 0;
      });
    most = Math.max(most, inTurn);
    for (const end = performance.now() + 2; performance.now() < end; );
    return int(1);
  };
  const mms = await client();
  await Promise.all(Array.from({ length: 40 }, () => mms.read("cell/count")));
  expect(most).toBe(1);
});
