import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished, vi } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const until = (condition) => vi.waitUntil(condition, { timeout: 30_000, interval: 5 });

/** A folder that lasts as long as the test. Returns a function that gives a path in it, and can fill the file. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "fieldloom-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return (name, content?) => {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}

/** A child process that is ended with the test at the latest. */
export function launch(command, args, env = {}) {
  const child = spawn(command, args, { cwd: ROOT, env: { ...process.env, ...env } });
  const exited = once(child, "close").then(([code]) => code);
  const handle = {
    stdout: "",
    stderr: "",
    exited,
    signal: (signal) => child.kill(signal),
    stop: (signal = "SIGTERM") => child.kill(signal) && exited,
  };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      handle[name] += text;
    });
  }
  onTestFinished(async () => void (await handle.stop("SIGKILL")));
  return handle;
}

export const startFieldloom = (...args) => launch(process.execPath, ["bin/fieldloom.js", ...args]);

export async function fieldloom(...args) {
  const child = startFieldloom(...args);
  const code = await child.exited;
  return { code, stdout: child.stdout, stderr: child.stderr };
}

/** Two serial devices joined by a cable, which can be removed and brought back. */
export async function ptyPair() {
  const path = scratch();
  const [a, b] = [path("a"), path("b")];
  let socat: ReturnType<typeof launch>;
  const plug = async () => {
    socat = launch("socat", [`pty,raw,echo=0,link=${a}`, `pty,raw,echo=0,link=${b}`]);
    await until(() => existsSync(a) && existsSync(b));
  };
  await plug();
  return { a, b, plug, unplug: () => socat.stop() };
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Flags that turn off the demo's servers, whose ports another test or user may have. */
export const NO_SERVERS = ["mms", "http", "modbus"].flatMap((kind) => ["--serve", `${kind}=off`]);
