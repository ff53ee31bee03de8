#!/usr/bin/env node
// Commands load only when they run, which keeps --help quick.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Command, CommanderError, InvalidArgumentError } from "commander";
import type { RunFlags } from "./commands/run.js";
import type { SimulateFlags } from "./commands/simulate.js";

const { version } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));
const DEMO = fileURLToPath(new URL("demo/plant.yaml", import.meta.url));

function seed(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 2 ** 32) return Number(text);
  throw new InvalidArgumentError("A seed is a whole number from 0 to 4294967295.");
}

function host(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",").filter((name) => name.trim() !== "")];
}

function line(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, network, url] = /^([^=:?]+)=(.+)$/.exec(text) ?? [];
  if (url === undefined) throw new InvalidArgumentError("Write NETWORK=URL, like loop=serial:/dev/ttyUSB0.");
  if (Object.hasOwn(earlier, network)) throw new InvalidArgumentError(`${network} has a line already.`);
  return { ...earlier, [network]: url };
}

function withRunFlags(command: Command): Command {
  return command
    .option("--host <stations>", "play only these stations, A,B; a network's name stands for its units", host)
    .option(
      "--line <network=url>",
      "put a network on serial:PATH?baud=N, tcp://HOST:PORT or listen://HOST:PORT",
      line,
    )
    .option("--watch", "print each change of a named tag, in place of the live view")
    .option("--trace", "log every frame and event");
}

const program = new Command("fieldloom")
  .description("Legacy factory networks, on a simulated bus and over serial ports.")
  .version(version)
  .showHelpAfterError("Try --help.")
  .exitOverride();

withRunFlags(program.command("demo").description("run the bundled example plant")).action(
  async (flags: RunFlags) => (await import("./commands/run.js")).run(DEMO, flags),
);

withRunFlags(
  program.command("run <plant>").description("run a plant in real time until it is stopped"),
).action(async (file: string, flags: RunFlags) => (await import("./commands/run.js")).run(file, flags));

program
  .command("check <plant>")
  .description("list every problem of a plant file, or show what its addresses resolve to")
  .action(async (file: string) => (await import("./commands/check.js")).check(file));

program
  .command("simulate <plant>")
  .description("run a plant in virtual time, and report cycle times, errors and expectations")
  .option("--for <time>", "how long, like 500ms or 60s (default: to the scenario's end, or 10s)")
  .option("--seed <number>", "decides every random fault", seed, 1)
  .option("--scenario <file>", "inputs, faults and expectations at given times")
  .option("--json", "print the report as one JSON object")
  .option("--trace", "log every frame and event")
  .action(async (file: string, flags: SimulateFlags) =>
    (await import("./commands/simulate.js")).simulate(file, flags),
  );

program
  .command("ports")
  .description("list serial ports")
  .action(async () => (await import("./commands/ports.js")).ports());

// A reader such as `head` may leave early. That must not end a running plant with a stack trace.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    const { FieldloomError } = await import("@fieldloom/core");
    if (!(error instanceof FieldloomError)) throw error;
    console.error(error.code === "bad-file" ? error.message : `fieldloom: ${error.message}`);
    // Commands report their own failures, so what is thrown is bad input, with this exception.
    process.exitCode = error.code === "cannot-list-ports" ? 1 : 2;
  }
}
