import { readFileSync } from "node:fs";
import { PlantDefinition, runPlant } from "@fieldloom/plant";
import { expect, onTestFinished, test } from "vitest";
import { fieldloom, ptyPair, ROOT, scratch, startFieldloom, until } from "./support/system.js";
import { needs } from "./support/tools.js";

const PLANT = `version: 1
networks:
  link: { protocol: bx5, points: 16, sender: panel, receiver: machine }
tags:
  in: { address: "panel/X0:u16", access: read-write }
  out: "machine/Y0:u16"
`;
const line = (path) => `serial:${path}?latency=200ms`;

/** The sender runs here, and the receiver in a process of its own. */
async function bothEnds(context) {
  needs("socat", context);
  const pair = await ptyPair();
  const file = scratch()("plant.yaml", PLANT);
  const startReceiver = () =>
    startFieldloom("run", file, "--host", "machine", "--line", `link=${line(pair.b)}`, "--watch");
  const receiver = startReceiver();
  const plant = await runPlant(PlantDefinition.parse(PLANT), {
    host: ["panel"],
    lines: { link: line(pair.a) },
  });
  onTestFinished(() => plant.stop());
  const errorOutput = () => expect.poll(() => plant.tag("panel/ERR0").read().value);
  const carry = async (word, to = receiver) => {
    await plant.tag("in").write(word);
    await until(() => to.stdout.includes(`out ${word} good`));
    await errorOutput().toBe(false);
  };
  await carry(1111);
  return { ...pair, plant, receiver, startReceiver, errorOutput, carry };
}

test("a word crosses a serial device, and again after it is removed and brought back", async (context) => {
  const { plant, receiver, plug, unplug, errorOutput, carry } = await bothEnds(context);
  await unplug();
  await errorOutput().toBe(true);
  await until(() => /out 1111 good.*out 0 bad/s.test(receiver.stdout));
  await plug();
  await carry(2222);

  await plant.stop();
  await until(() => /out 2222 good.*out 0 bad.*no signal/s.test(receiver.stdout));
  expect(await receiver.stop()).toBe(0);
});

test("error-back shows a receiver that is frozen or killed, and ends when it returns", async (context) => {
  const { receiver, startReceiver, errorOutput, carry } = await bothEnds(context);
  receiver.signal("SIGSTOP");
  await errorOutput().toBe(true);
  receiver.signal("SIGCONT");
  await carry(2222);

  await receiver.stop("SIGKILL");
  await errorOutput().toBe(true);
  await carry(3333, startReceiver());
});

const blocks = (language) =>
  [...readFileSync(`${ROOT}/docs/bx5.md`, "utf8").matchAll(/```(\w+)\n(.*?)```/gs)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);

test("the plant file of docs/bx5.md runs as two commands", async (context) => {
  needs("socat", context);
  const { a, b } = await ptyPair();
  const file = scratch()("link.yaml", blocks("yaml")[0]);
  expect(await fieldloom("check", file)).toMatchObject({ code: 0 });
  const ends = Object.entries({ panel: a, machine: b }).map(([host, path]) =>
    startFieldloom("run", file, "--host", host, "--line", `link=${line(path)}`, "--watch"),
  );
  await until(
    () => ends[0].stdout.includes("alarm false good") && ends[1].stdout.includes("motor false good"),
  );
  expect(await Promise.all(ends.map((end) => end.stop()))).toEqual([0, 0]);
});
