import { z } from "zod";
import { conformanceError } from "./errors.js";
import type { Role, Suite } from "./suite.js";

export interface Device {
  readonly role: string;
  readonly name?: string;
  readonly settings: Record<string, unknown>;
}

/** A device file's schema for one role. */
export function deviceSchema(protocol: string, roleName: string, role: Role): z.ZodObject {
  return z.strictObject({
    $schema: z.string().optional(),
    version: z.literal(1),
    protocol: z.literal(protocol).optional(),
    role: z.literal(roleName).optional(),
    name: z.string().optional().describe("What reports call the device."),
    ...role.settings.shape,
  });
}

/** The role is the one asked for, or the file's, or the suite's first. Throws a `FileError` with every problem. */
export async function readDeviceFile(
  file: string,
  protocol: string,
  suite: Suite,
  asked?: string,
): Promise<Device> {
  const { readDataFile } = await import("@fieldloom/plant/internal");
  return readDataFile(file, (data) => {
    const roles = Object.keys(suite);
    const head = data.validate(
      z.object({
        protocol: z.literal(protocol).optional(),
        role: z.enum(asked ? [asked] : roles).optional(),
      }),
    );
    // The keys of another protocol or role would all look wrong.
    data.throwIfWrong();
    const role = head?.role ?? asked ?? roles[0];
    const values = data.validate(deviceSchema(protocol, role, suite[role]));
    if (values === undefined) return undefined;
    const settings = Object.fromEntries(
      Object.keys(suite[role].settings.shape).map((key) => [key, values[key]]),
    );
    for (const { path, message } of suite[role].problems?.(settings) ?? []) data.problem(path, message);
    return { role, name: values.name as string | undefined, settings };
  });
}

/** The same checks, for settings that a program gives. */
export function checkSettings(role: Role, given: Readonly<Record<string, unknown>>): Record<string, unknown> {
  const result = role.settings.safeParse(given);
  const problems = result.success ? (role.problems?.(result.data) ?? []) : result.error.issues;
  if (result.success && problems.length === 0) return result.data;
  const lines = problems.map(({ path, message }) =>
    path.length > 0 ? `${path.join(".")}: ${message}` : message,
  );
  throw conformanceError("bad-request", `the device's settings are wrong: ${lines.join("; ")}`);
}
