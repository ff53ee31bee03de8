import { expect, onTestFinished, test, vi } from "vitest";
import { probe } from "../../../test/support/endpoint.js";
import { freePort, until } from "../../../test/support/system.js";
import { LineDriver } from "../src/index.js";
import { throwLater } from "../src/throw-later.js";

vi.mock("../src/throw-later.js");

const mistake = new Error("a mistake of the app's");
function fail() {
  throw mistake;
}

function drive(url, endpoint, options = {}) {
  const driver = new LineDriver(url, [{ station: "s", endpoint }], options);
  onTestFinished(() => driver.close());
  return driver;
}

test.each([
  ["a tracer", () => [probe(), { tracer: { wantsBytes: true, next: fail } }]],
  ["an endpoint's lineChanged", () => [Object.assign(probe(), { lineChanged: fail })]],
])("what %s throws is raised, and the line still reopens and carries bytes", async (_, make) => {
  vi.mocked(throwLater).mockClear();
  const place = `127.0.0.1:${await freePort()}`;
  const [end, options] = make();
  const caller = drive(`tcp://${place}`, end, options);
  await caller.tried;

  for (const round of [1, 2]) {
    const listener = drive(
      `listen://${place}`,
      probe((io, bytes) => io.send(0, bytes)),
    );
    await until(() => caller.state.state === "open" && listener.state.state === "open");
    end.send(round);
    await until(() => end.bytes().length === round);
    await listener.close();
    await until(() => caller.state.state === "down");
  }
  await caller.close();
  expect(end.bytes()).toEqual([1, 2]);
  expect(throwLater).toHaveBeenCalledWith(mistake);
});
