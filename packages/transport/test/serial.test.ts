import { expect, onTestFinished, test } from "vitest";
import { ptyPair, until } from "../../../test/support/system.js";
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
