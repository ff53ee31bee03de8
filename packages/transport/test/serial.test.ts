import { expect, onTestFinished, test } from "vitest";
import { launch, ptyPair, until } from "../../../test/support/system.js";
import { needs } from "../../../test/support/tools.js";
import { parseLine } from "../src/line-url.js";
import { serialConnector } from "../src/serial.js";

async function open(path, data = () => {}) {
  const connection = await serialConnector(parseLine(`serial:${path}`, "loop")[0]).open({ data, lost() {} });
  onTestFinished(() => connection.close());
  return connection;
}

test("bytes leave at once while the system has room, and keep their order when it has none", async (context) => {
  needs("socat", context);
  const { a, b } = await ptyPair();
  const heard = [];
  await open(b, (bytes) => heard.push(bytes));
  const sender = await open(a);
  const all = Buffer.from(Uint32Array.from({ length: 250_000 }, (_, index) => index).buffer);
  // The caller's bytes are lent, so one buffer is used for every write.
  const lent = Buffer.alloc(1000);
  const backlogs = [];
  for (let at = 0; at < all.length; at += lent.length) {
    all.copy(lent, 0, at);
    sender.write(lent);
    backlogs.push(sender.backlog);
  }
  expect(backlogs[0]).toBe(0);
  expect(backlogs.at(-1)).toBeGreaterThan(0);
  await until(() => heard.reduce((sum, { length }) => sum + length, 0) >= all.length);
  expect(Buffer.concat(heard).equals(all)).toBe(true);
});

test("what a listener throws is an uncaught exception, and does not abort the process", async (context) => {
  needs("socat", context);
  const { a, b, unplug } = await ptyPair();
  const script = `
    import { serialConnector } from "./packages/transport/src/serial.ts";
    const fail = (message) => () => { throw new Error(message); };
    process.on("uncaughtException", ({ message }) => console.log(message));
    const settings = { kind: "serial", path: process.argv[1], baud: 9600, dataBits: 8, parity: "none", stopBits: 1 };
    await serialConnector(settings).open({ data: fail("data"), lost: fail("lost") });
    console.log("open");`;
  const child = launch(process.execPath, ["--import", "tsx", "--input-type=module", "--eval", script, a]);
  const printed = (text) => until(() => child.stdout === text || child.stderr !== "");
  const sender = await open(b);
  await printed("open\n");
  sender.write(Uint8Array.of(1));
  await printed("open\ndata\n");
  sender.write(Uint8Array.of(2));
  await printed("open\ndata\ndata\n");
  await unplug();
  expect([await child.exited, child.stdout, child.stderr]).toEqual([0, "open\ndata\ndata\nlost\n", ""]);
});
