import { appendFileSync, closeSync, fstatSync, openSync, readSync } from "node:fs";
import { FieldloomError, messageOf } from "@fieldloom/core/internal";
import type { Logger } from "pino";
import { jsonLogger } from "./log.js";

/** A line that a crash or a full disk cut short is ended, so that it does not spoil the next. */
function endLastLine(file: string): void {
  const descriptor = openSync(file, "a+", 0o640);
  try {
    const [{ size }, last] = [fstatSync(descriptor), Buffer.alloc(1)];
    if (size > 0 && readSync(descriptor, last, 0, 1, size - 1) === 1 && last[0] !== 0x0a)
      appendFileSync(descriptor, "\n");
  } finally {
    closeSync(descriptor);
  }
}

/**
 * A logger that appends to a file. It opens the file for each line, so nothing waits in the process and the
 * file can be moved away at any time. It throws if a line is not written.
 */
export function fileLogger(file: string): Logger {
  try {
    endLastLine(file);
  } catch (error) {
    throw new FieldloomError("cannot-write", `cannot keep a write log in ${file}: ${messageOf(error)}`, {
      layer: "cli",
    });
  }
  let isCut = false;
  return jsonLogger((line) => {
    if (isCut) endLastLine(file);
    isCut = true;
    appendFileSync(file, line, { mode: 0o640 });
    isCut = false;
  });
}
