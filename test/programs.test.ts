import { readFileSync } from "node:fs";
import { GatewayDefinition } from "@fieldloom/gateway";
import { connectMms } from "@fieldloom/mms";
import { PlantDefinition, ProgramDefinition, simulatePlant } from "@fieldloom/plant/internal";
import { expect, onTestFinished, test } from "vitest";
import { fieldloom, ROOT, scratch } from "./support/system.js";

const EXAMPLES = "examples/programs";
const TWO_STEPS = `# 二つのステップ\r
version: 1\r
ports: { count: D0 }\r
sfc: { main: { steps: { a: {}, b: { entry: count = count + 1 } }, transitions: [{ from: a, when: M0, to: b }] } }\r
`;
const bytes = (text) => new TextEncoder().encode(text);

async function served() {
  const path = scratch();
  path("a.yaml", TWO_STEPS);
  const gateway = await GatewayDefinition.parse(
    `version: 1
stations:
  a: { cpu: A3A, program: a.yaml }
  b-2: { cpu: A2N, ports: { count: D7 } }
  locked: { cpu: A2N, program: a.yaml }
writable: [a/M0, b-2/M0]
serve:
  mms: { at: "127.0.0.1:0", control: [a, b-2, locked], download: [locked], programs: [a, b-2] }`,
    path("plant.yaml"),
  ).run();
  onTestFinished(() => gateway.stop());
  const { plant, urls } = gateway;
  const client = await connectMms({ host: "127.0.0.1", port: Number(new URL(urls.mms).port) });
  onTestFinished(() => client.abort());
  const active = () => plant.status().stations[0].program.steps.find(({ active }) => active)?.name;
  return { plant, client, url: urls.mms, active, path };
}

test("Stop and Resume keep a program's step, and Reset or a new invocation takes it back", async () => {
  const { plant, client, active } = await served();
  const advance = async () => {
    await plant.tag("a/M0").write(true);
    await expect.poll(active).toBe("b");
    await plant.tag("a/M0").write(false);
    await client.stop("a");
  };
  expect((await client.programAttributes("a")).domains).toEqual(["a", "a$program"]);
  await advance();
  await client.resume("a");
  await client.stop("a");
  expect(active()).toBe("b");
  await client.reset("a");
  expect(active()).toBe("a");
  await client.start("a");
  await advance();
  await client.deleteProgram("a");
  await client.createProgram("again", ["a$program"]);
  await client.start("again");
  expect([active(), (await client.programAttributes("again")).domains]).toEqual(["a", ["a", "a$program"]]);
});

test("a download needs its permission, an idle program and a sound file, or else changes nothing", async () => {
  const { client, plant } = await served();
  const refusal = (domain, text) =>
    client.download(domain, bytes(text)).catch(({ code, message }) => `${code} ${message}`);
  const good = 'version: 1\nlist: "LD 25313\\nMOV 42 D1"';
  expect(await refusal("a$program", good)).toMatch(/^object-state-conflict/);
  for (const name of ["a", "locked"]) {
    await client.stop(name);
    await client.reset(name);
  }
  expect(await refusal("locked$program", good)).toMatch(/^object-access-denied/);
  expect(await refusal("a", good)).toMatch(/^object-access-denied/);
  expect(await refusal("a$program", "export default function scan() {}")).toMatch(/^domain-transfer-problem/);
  expect(await refusal("a$program", "version: 1\nlist: |\n  LD X0\n  OUT Y800\n  OUT Q0")).toMatch(
    /line 4 \(first of 2 problems\): "Y800": this A3A has Y0..Y7FF/,
  );
  expect([...(await client.upload("a$program"))]).toEqual([...bytes(TWO_STEPS)]);

  // The standard's own order: delete, download, create, start.
  await client.deleteProgram("a");
  await client.deleteDomain("a$program");
  await expect(client.createProgram("a", ["a"])).rejects.toThrow(/download it first/);
  await client.download("a$program", bytes(good));
  await client.createProgram("a", ["a", "a$program"]);
  await client.start("a");
  await expect.poll(() => plant.tag("a/D1").read()).toMatchObject({ value: 42, quality: "good" });
});

test("the command line copies a program to a station with other ports, and runs it there", async () => {
  const { plant, client, url } = await served();
  expect(await fieldloom("program", "copy", url, "a", "b-2")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("stop and reset its program first"),
  });
  await client.stop("b_2");
  await client.reset("b_2");
  expect((await fieldloom("program", "copy", url, "a", "b-2")).code).toBe(0);
  expect((await fieldloom("program", "start", url, "b-2")).stdout).toBe("b-2 is running\n");
  await plant.tag("b-2/M0").write(true);
  await expect.poll(() => plant.tag("b-2/D7").read().value).toBe(1);
});

test("a station loads its program from a station of another plant as it starts", async () => {
  const { url } = await served();
  const borrowing = (station) =>
    simulatePlant(
      PlantDefinition.parse(`version: 1\nstations: { c: { cpu: A1N, program: "${url}/${station}" } }`),
    );
  const plant = await borrowing("a");
  plant.set("c/M0", true);
  await plant.advance(50);
  expect(plant.tag("c/D0").read().value).toBe(1);
  await plant.stop();
  await expect(borrowing("b_2")).rejects.toThrow(/c cannot load its program from .*no program file/);
});

test("net check finds the robot's deadlock by the shortest way, and passes the safe robot", async () => {
  const [dead, safe] = await Promise.all(
    ["deadlock", "safe"].map((name) => fieldloom("net", "check", `${EXAMPLES}/robot-${name}.yaml`)),
  );
  expect([dead.code, safe.code]).toEqual([1, 0]);
  expect(dead.stdout).toMatch(
    /^Deadlock with marks in robot_busy, loading, machining:.*1 .*pick.*2 .*chuck.*3 .*pick/s,
  );
  expect(readFileSync(`${ROOT}/docs/sequence-nets.md`, "utf8")).toContain(dead.stdout.split("\n\n")[0]);
});

test("a translation is a program file, and single steps take it where they take the net", async () => {
  const net = await ProgramDefinition.load(`${ROOT}/${EXAMPLES}/robot-safe.yaml`);
  for (const program of [net, ProgramDefinition.parse(net.translate())]) {
    const stepper = program.stepper();
    const outputs = [["blank"], ["at_machine"], ["blank", 1990], ["blank"], ["blank"], ["emergency"]].map(
      ([port, ms]) => {
        stepper.write(port, true);
        stepper.scan(ms);
        return ["load", "cut", "unload"].filter((output) => stepper.read(output).value).join();
      },
    );
    expect(outputs).toEqual(["load", "cut", "cut", "cut", "unload", ""]);
  }
});

test.each(["programs", "sequence-nets", "instruction-lists", "sfc", "state-tables"])(
  "the programs in docs/%s.md pass their check",
  (page) => {
    const programs = readFileSync(`${ROOT}/docs/${page}.md`, "utf8").match(
      /(?<=```yaml\n)version: 1\n.*?(?=```)/gs,
    );
    expect(programs.map((text) => ProgramDefinition.parse(text).notation)).not.toEqual([]);
  },
);
