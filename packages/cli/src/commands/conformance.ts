import { accessSync, constants, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import {
  type CaseResult,
  htmlReport,
  junitReport,
  type Report,
  runConformance,
  summaryOf,
} from "@fieldloom/conformance";
import { FieldloomError, messageOf } from "@fieldloom/core/internal";
import { stopController } from "../signals.js";
import { colors, plain } from "../view/text.js";

export interface ConformanceFlags {
  readonly role?: string;
  readonly line?: string;
  readonly device?: string;
  readonly allowWrites?: boolean;
  readonly case?: readonly string[];
  readonly json?: boolean;
  readonly junit?: string;
  readonly html?: string;
}

const BAR_WIDTH = 30;
const LABELS = { pass: colors.green("pass"), fail: colors.red("FAIL"), "not-applicable": colors.dim("n/a ") };

function linesOf({ id, verdict, rule, standing, reason = "", expected, received }: CaseResult): string[] {
  const head = `${LABELS[verdict]}  ${id}`;
  if (verdict !== "fail") return [reason ? `${head}  ${colors.dim(plain(reason))}` : head];
  const facts = { rule: `${rule} (${standing})`, problem: reason, expected, received };
  const lines = Object.entries(facts).flatMap(([name, text]) =>
    text ? [`      ${name.padEnd(9)} ${plain(text)}`] : [],
  );
  return [head, ...lines];
}

/** JSON escapes only the first 32 control characters, and a terminal obeys the later ones too. */
const jsonOf = (report: Report): string =>
  JSON.stringify(report).replace(/\p{Cc}/gu, (sign) => `\\u00${sign.charCodeAt(0).toString(16)}`);

function writing(file: string, write: () => void): void {
  try {
    write();
  } catch (cause) {
    throw new FieldloomError("cannot-write", `cannot write ${file}: ${messageOf(cause)}`, {
      layer: "cli",
      cause,
    });
  }
}

/** A run can take minutes, so a report that cannot be written is found out first. */
function checkReportFiles({ junit, html, device }: ConformanceFlags): void {
  const files = [junit, html].filter((file) => file !== undefined);
  for (const [index, file] of files.entries()) {
    writing(file, () => {
      const taken = [device, ...files.slice(0, index)].some(
        (other) => other && resolve(other) === resolve(file),
      );
      const found = statSync(file, { throwIfNoEntry: false });
      if (taken || found?.isDirectory())
        throw new Error(taken ? "another flag names it too" : "it is a folder");
      accessSync(found ? file : dirname(file), constants.W_OK);
    });
  }
}

export async function conformance(protocol: string, flags: ConformanceFlags): Promise<void> {
  const { role, line, device, json, junit, html } = flags;
  checkReportFiles(flags);
  const hasBar = process.stderr.isTTY && line !== undefined;
  const drawBar = (text: string): void => void (hasBar && process.stderr.write(`\r\x1b[K${text}`));
  drawBar(`waiting for ${line}`);
  const report = await runConformance({
    protocol,
    role,
    line,
    device,
    allowWrites: flags.allowWrites,
    cases: flags.case,
    signal: stopController().signal,
    onResult: (result, done, total) => {
      drawBar("");
      if (!json) console.log(linesOf(result).join("\n"));
      drawBar(
        `[${"#".repeat(Math.round((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, "-")}] ${done} of ${total}`,
      );
    },
  }).finally(() => drawBar(""));

  const subject = `${plain(report.device)} as ${protocol} ${Object.keys(report.settings).join(" and ")}`;
  const summary = (report.passed ? colors.green : colors.red)(summaryOf(report));
  console.log(json ? jsonOf(report) : `\nTested ${subject}, on ${line ?? "a simulated line"}.\n${summary}`);
  if (junit) writing(junit, () => writeFileSync(junit, junitReport(report)));
  if (html) writing(html, () => writeFileSync(html, htmlReport(report)));
  process.exitCode = report.passed ? 0 : 1;
}
