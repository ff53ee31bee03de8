import { runPlant } from "@fieldloom/plant";
import { expect, onTestFinished, test } from "vitest";
import { NO_SERVERS, ptyPair, ROOT, startFieldloom, until } from "./support/system.js";
import { needs } from "./support/tools.js";

const DEMO = "examples/demo/plant.yaml";
const NEAR = ["line", "cell", "store", "press", "remote", "pair"];
const line = (path) => `serial:${path}?baud=460800&latency=200ms`;
const startField = (path) =>
  startFieldloom("run", DEMO, "--host", "loop,field", "--line", `loop=${line(path)}`);

async function masterAndField(context) {
  needs("socat", context);
  const pair = await ptyPair();
  const field = startField(pair.b);
  const plant = await runPlant(`${ROOT}/${DEMO}`, { host: NEAR, lines: { loop: line(pair.a) } });
  onTestFinished(() => plant.stop());
  const echo = () => expect.poll(() => plant.tag("echo-back").read());
  /** A refresh and a TO and FROM, all through the other process. */
  const exchange = async (word) => {
    await plant.tag("echo-out").write(word);
    await echo().toMatchObject({ value: word, quality: "good" });
    await plant.to("scale", 100, [word, 2, 3]);
    expect([...(await plant.from("scale", 100, 3))]).toEqual([word, 2, 3]);
  };
  await exchange(1111);
  return { ...pair, field, plant, echo, exchange };
}

test("refresh and FROM/TO cross a serial device, and again after it is removed and brought back", async (context) => {
  const { field, plant, plug, unplug, echo, exchange } = await masterAndField(context);
  const pending = Promise.allSettled(Array.from({ length: 20 }, () => plant.from("scale", 0, 60)));
  await unplug();
  expect((await pending).at(-1).reason.code).toBe("station-offline");
  await echo().toMatchObject({
    value: 1111,
    quality: "bad",
    reason: expect.stringContaining("the line is down"),
  });
  expect(plant.status().networks[0].line.state).toBe("down");

  await plug();
  await exchange(2222);
  expect(await field.stop()).toBe(0);
  expect(field.stderr).toMatch(/is open.*the device is gone.*is open/s);
});

test("the other process can be frozen, or killed and started again", async (context) => {
  const { b, field, echo, exchange } = await masterAndField(context);
  field.signal("SIGSTOP");
  await echo().toMatchObject({ quality: "bad" });
  field.signal("SIGCONT");
  await exchange(2222);

  await field.stop("SIGKILL");
  await echo().toMatchObject({ quality: "bad" });
  startField(b);
  await exchange(3333);
});

test("both ends run from the command line", async (context) => {
  needs("socat", context);
  const { a, b } = await ptyPair();
  const ends = [
    startFieldloom("demo", "--host", NEAR.join(), "--line", `loop=${line(a)}`, ...NO_SERVERS, "--watch"),
    startField(b),
  ];
  await until(() => /bar-code "FL-\d+" good/.test(ends[0].stdout));
  expect(await Promise.all(ends.map((end) => end.stop()))).toEqual([0, 0]);
});
