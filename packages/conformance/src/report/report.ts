export type Verdict = "pass" | "fail" | "not-applicable";

/** One line of what passed between the tester and the device. */
export interface Exchange {
  /** Since the case began. */
  readonly timeMs: number;
  readonly kind: "sent" | "received" | "note";
  readonly port?: number;
  /** The frame's content, in hexadecimal. */
  readonly bytes?: string;
  /** What was on the line, where a line code makes that differ. */
  readonly line?: string;
  readonly note?: string;
}

export interface CaseResult {
  readonly id: string;
  readonly role: string;
  readonly rule: string;
  readonly standing: "published" | "derived" | "chosen";
  readonly verdict: Verdict;
  /** Why it failed, or does not apply. */
  readonly reason?: string;
  /** Of the step that failed; in a case that passed, of one of its last frames. */
  readonly expected?: string;
  readonly received?: string;
  readonly durationMs: number;
  /** The beginning and the end of a long one. */
  readonly transcript: readonly Exchange[];
}

/** The outcome of a run, as `conformance --json` prints it. */
export interface Report {
  readonly version: 1;
  readonly protocol: string;
  /** What was tested, with the device file's `name`. */
  readonly device: string;
  /** The line's URL, or `simulated`. */
  readonly line: string;
  readonly allowWrites: boolean;
  readonly startedAt: string;
  /** At least one case passed, none failed, and the run was not interrupted. */
  readonly passed: boolean;
  readonly interrupted: boolean;
  readonly counts: Readonly<Record<Verdict, number>>;
  /** By role: the settings by which the device was judged, defaults included. */
  readonly settings: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  readonly cases: readonly CaseResult[];
}

/** The outcome in one line. */
export function summaryOf({ counts, passed, interrupted }: Report): string {
  const figures = `${counts.pass} passed, ${counts.fail} failed, ${counts["not-applicable"]} not applicable`;
  if (passed) return `PASS: ${figures}`;
  if (counts.fail > 0) return `FAIL${interrupted ? ", and the run was interrupted" : ""}: ${figures}`;
  return `NOT A PASS, since ${interrupted ? "the run was interrupted" : "no case applied"}: ${figures}`;
}
