// Program files, expressions and instruction lists. What passes its checks is also run for a few scans.
import { cpuLayout, DeviceMemory, FieldloomError } from "@fieldloom/core/internal";
import { checkProgram, type ProgramEntry, ProgramRun, programSchema } from "@fieldloom/programs/internal";
import type { Source } from "../../packages/plant/dist/file/source.js";
import { validate } from "../../packages/plant/dist/file/validate.js";
import { unknownName } from "../../packages/plant/dist/names.js";
import { parseExpression } from "../../packages/programs/dist/expression/parse.js";
import { documentsWith, sourceOf, treeTarget } from "../documents.js";
import { mutateText } from "../mutate.js";
import { type Family, shown } from "../target.js";

const layout = cpuLayout("A3A");
const memory = new DeviceMemory(layout, () => 0);
const refuse = (): Promise<never> =>
  Promise.reject(new FieldloomError("unknown-target", "there are no terminals", { layer: "fuzz" }));

function run(source: Source, entry: ProgramEntry | undefined): boolean {
  source.throwIfWrong();
  const program = entry && checkProgram(entry, { layout, problem: source.problem, unknownName });
  if (program === undefined) source.throwIfWrong();
  if (program === undefined) throw new Error("a program was refused with no problem given");
  const running = new ProgramRun(program, { station: "fuzz", memory, from: refuse, to: refuse, report() {} });
  for (const nowUs of [0, 1e6]) running.scan(nowUs);
  return true;
}

const LISTS = [
  "LD X0\nOR Y0\nAND NOT X1\nOUT Y0 ; holds itself",
  "LD X0\nTIM 000 #0020\nLD TIM 000\nSET M1\nEND",
  "LD X0\nLD X1\nCNT 001 #0003\nLD CNT 001\nRSET M1",
  "LD NOT X0\nLD (D0 > 100)\nOR LD\nMOV #001F D1\nDIFU M2",
  "LD NOT X0\nFROM scale 0 D10..D11 M0 M1\nTO scale 2 D12 M2 M3",
  "0000 LD X0\n0001 TIMH 002\n#0150\n0002 END",
];

export const targets: Family = {
  file: treeTarget(
    () => documentsWith("net", "sfc", "machines", "list"),
    (source) => run(source, validate(source, [], programSchema, source.value)),
  ),
  expression: {
    open() {
      const seeds = [
        ...shown(/\b(?:when|if|until): "?([^,{}"#\n]+)/g),
        "floor(D0 / 2.5) % 3 >= -1e3 or not good(M1)",
      ];
      return (random, given) =>
        parseExpression(given(mutateText(random, random.pick(seeds), seeds)), (name) => ({
          index: 0,
          name,
          type: /^[DW]|s$/.test(name) ? "number" : "bit",
        })) !== undefined;
    },
  },
  list: {
    open: () => (random, given) =>
      run(sourceOf(null), { version: 1, list: given(mutateText(random, random.pick(LISTS), LISTS)) }),
  },
};
