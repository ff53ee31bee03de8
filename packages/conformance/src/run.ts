import type { Endpoint } from "@fieldloom/core/internal";
import { checkSettings, type Device, readDeviceFile } from "./device-file.js";
import { conformanceError } from "./errors.js";
import { playRole } from "./play/role.js";
import type { CaseResult, Report, Verdict } from "./report/report.js";
import { starredOut, withoutPassword } from "./report/secrets.js";
import type { Case } from "./script/format.js";
import { scriptOf, vectorFiles } from "./script/load.js";
import type { Fixture, Suite } from "./suite.js";
import { SUITES } from "./suites/index.js";

export interface ConformanceOptions {
  readonly protocol: string;
  /** The device's role. Default: the device file's; else every role of our own stack, or the first for another device. */
  readonly role?: string;
  /** The URL of the line to an outside device. With neither this nor `endpoint`, our own stack is tested. */
  readonly line?: string;
  /** A device in this process, which is tested in virtual time. */
  readonly endpoint?: Endpoint;
  /** Without a line: the simulated bus, which is the default, or a simulated serial line. */
  readonly medium?: "native" | "uart";
  /** A device file's path, or the settings that it would hold. */
  readonly device?: string | Readonly<Record<string, unknown>>;
  /** Lets cases see and work the other side of a `line`'s or an `endpoint`'s device. */
  readonly fixture?: Fixture;
  /** Default: false on a line, and otherwise true. */
  readonly allowWrites?: boolean;
  /** Only the cases whose id contains one of these. */
  readonly cases?: readonly string[];
  readonly signal?: AbortSignal;
  readonly onResult?: (result: CaseResult, done: number, total: number) => void;
}

function oneOf<T>(kind: string, name: string, all: Readonly<Record<string, T>>): T {
  if (Object.hasOwn(all, name)) return all[name];
  throw conformanceError("bad-request", `"${name}" is no ${kind}; there are ${Object.keys(all).join(", ")}`);
}

async function devicesOf(
  { protocol, role, device, line, endpoint }: ConformanceOptions,
  suite: Suite,
): Promise<Device[]> {
  if (role !== undefined) oneOf(`role of ${protocol}`, role, suite);
  if (typeof device === "string") return [await readDeviceFile(device, protocol, suite, role)];
  const isOwn = line === undefined && endpoint === undefined && device === undefined;
  const roles = role === undefined ? Object.keys(suite).slice(0, isOwn ? undefined : 1) : [role];
  return roles.map((name) => ({
    role: name,
    settings: checkSettings(suite[name], (isOwn ? suite[name].own : device) ?? {}),
  }));
}

/** A run that forgot its line must not read as a pass of the device that its file names. */
function titleOf({ name }: Device, { line, endpoint }: ConformanceOptions): string {
  if (line !== undefined || endpoint !== undefined) return name ?? "the device";
  return `Fieldloom's own stack${name === undefined ? "" : ` (with the settings of ${name})`}`;
}

/** Plays the opposite role to a device. It rejects for bad options or a line that cannot be opened, never for a failed case. */
export async function runConformance(options: ConformanceOptions): Promise<Report> {
  const { protocol, line, endpoint, signal, cases: wanted = [], allowWrites = line === undefined } = options;
  if (line !== undefined && endpoint !== undefined)
    throw conformanceError("bad-request", "give a line or an endpoint, not both");
  const suite = await oneOf("protocol", protocol, SUITES)();
  const devices = await devicesOf(options, suite);
  const isWanted = ({ id }: Case): boolean => wanted.length === 0 || wanted.some((part) => id.includes(part));
  const scripts = devices.map(({ role }) => {
    const script = scriptOf(vectorFiles(protocol), role);
    const cases = script.cases.filter((each) => each.closing || isWanted(each));
    return { ...script, cases: cases.some(isWanted) ? cases : [] };
  });
  const planned = scripts.flatMap((script) => script.cases);
  const stray = wanted.find((part) => !planned.some(({ id }) => id.includes(part)));
  if (stray !== undefined) throw conformanceError("bad-request", `no case's id contains "${stray}"`);

  const startedAt = new Date().toISOString();
  const cases: CaseResult[] = [];
  for (const [index, { role: name, settings }] of devices.entries()) {
    const [role, script] = [suite[name], scripts[index]];
    if (script.cases.length === 0) continue;
    const target = line ?? (endpoint ? { endpoint } : role.specimen(settings));
    const fixture = options.fixture ?? (typeof target === "string" ? undefined : target.fixture);
    const medium = options.medium ?? "native";
    const secret = role.secret?.(settings);
    for await (const played of playRole({
      name,
      role,
      script,
      settings,
      target,
      fixture,
      medium,
      allowWrites,
      signal,
    })) {
      const result = starredOut(played, secret);
      cases.push(result);
      options.onResult?.(result, cases.length, planned.length);
    }
  }

  const count = (verdict: Verdict): number => cases.filter((result) => result.verdict === verdict).length;
  const counts = { pass: count("pass"), fail: count("fail"), "not-applicable": count("not-applicable") };
  const hasApplied = cases.some(({ verdict }, index) => verdict === "pass" && !planned[index].closing);
  const interrupted = signal?.aborted === true;
  return {
    version: 1,
    protocol,
    device: titleOf(devices[0], options),
    line: line ?? "simulated",
    allowWrites,
    startedAt,
    passed: hasApplied && counts.fail === 0 && !interrupted,
    interrupted,
    counts,
    settings: Object.fromEntries(devices.map(({ role, settings }) => [role, withoutPassword(settings)])),
    cases,
  };
}
