// An A2C has its master built in, and shows it in special registers.
import { type AttachContext, messageOf, placeIn } from "@fieldloom/core/internal";
import { BUFFER } from "../master/buffer.js";
import type { MiniS3Master } from "../master/master.js";
import type { Home } from "./unit-memory.js";

/** Each with the buffer word that it begins at. */
export const A2C_REGISTERS = [
  { address: "D9061", word: BUFFER.errorCode, use: "driven" },
  { address: "D9133..D9140", word: BUFFER.types, use: "driven" },
  { address: "D9141..D9172", word: BUFFER.retryCounts, use: "driven" },
  { address: "D9173", word: BUFFER.mode, use: "shared" },
  { address: "D9174", word: BUFFER.retries, use: "shared" },
  { address: "D9196..D9199", word: BUFFER.faulty, use: "driven" },
] as const;

export const isA2C = (cpu: Home): boolean => cpu.layout.name === "A2C";

/** Returns a function that brings the registers up to date. */
export function attachA2C(cpu: Home, master: MiniS3Master, context: AttachContext): () => void {
  const updates = A2C_REGISTERS.map(({ address, word, use }) => {
    const span = context.span(placeIn(cpu, address));
    const read = (): Uint16Array => master.readBuffer(word, span.bits / 16);
    if (use === "driven") return () => span.writeWords(read());

    // A setting is written back only when the master's has changed, so that a write on its way is not undone.
    let [shown] = read();
    span.write(shown);
    context.follow(span, () => {
      if (span.flaw() !== undefined) return;
      try {
        master.writeBuffer(word, [span.read()]);
        shown = span.read();
      } catch (error) {
        master.cycle.emit({
          kind: "error",
          code: "bad-setting",
          message: `${address} is put back: ${messageOf(error)}`,
        });
        span.write(shown);
      }
    });
    return () => {
      const [setting] = read();
      if (setting !== shown) span.write(setting);
      shown = setting;
    };
  });
  return () => {
    for (const update of updates) update();
  };
}
