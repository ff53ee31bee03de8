// What users write or keep. Under a YAML file the parsed tree is mutated; `yaml` mutates the text.
import { crc32 } from "node:zlib";
import { DeviceMemory, isRecord } from "@fieldloom/core/internal";
import { deviceSchema } from "../../packages/conformance/dist/device-file.js";
import { SUITES } from "../../packages/conformance/dist/suites/index.js";
import { SERVERS } from "../../packages/gateway/dist/servers.js";
import { Checker } from "../../packages/plant/dist/check/checker.js";
import { checkPlant } from "../../packages/plant/dist/check/plant.js";
import { checkTag } from "../../packages/plant/dist/check/tags.js";
import { decodeList } from "../../packages/plant/dist/csv/encoding.js";
import { withTags } from "../../packages/plant/dist/csv/merge.js";
import { TagList } from "../../packages/plant/dist/csv/read.js";
import { Source } from "../../packages/plant/dist/file/source.js";
import { decodeText } from "../../packages/plant/dist/file/text.js";
import { validate } from "../../packages/plant/dist/file/validate.js";
import { loadImage, takeImage } from "../../packages/plant/dist/run/image.js";
import { checkScenario } from "../../packages/plant/dist/scenario/load.js";
import { documentsWith, passes, sourceOf, treeTarget, yamlTexts } from "../documents.js";
import { mutateBytes, mutateText, Trees } from "../mutate.js";
import { type Family, matchesIn, textsIn } from "../target.js";

const OVEN = { version: 1, stations: { oven: { cpu: "A2C" } } };
const oven = checkPlant(sourceOf(OVEN), undefined);
const { layout } = oven.station("oven");

const KEPWARE = `Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Scaling,Raw Low,Raw High,Scaled Low,Scaled High,Scaled Data Type,Clamp Low,Clamp High,Eng Units,Description,Negate Value
"Tank.Level","D0000100",Word,1,RO,100,Linear,0,4095,0.000000,10.000000,Double,1,0,"m","Tank",1
"Tank.Total","D0000102",LBCD,1,R/W,1000,,,,,,,,,,"",
"Tank.Pump","Y001F",Boolean,1,R/W,100,None,0,1000,0,1000,,,,,"",`;

/** How `tags` may stand in a file that a list is imported into. */
const TAG_SECTIONS = [
  "tags:\n  a: p/D1 # old\n",
  "tags: { a: &x p/D1, c: *x }\n",
  "tags:\n",
  "x: &t { a: p/D1 }\ntags: *t\n",
  "tags:\n  <<: { a: p/D1 }\n",
  '{"tags": {"c": "p/D1"}}',
];

/** Each row of each list, alone under its header. */
function listRows(): string[] {
  const lists = [
    KEPWARE,
    ...textsIn("examples", /\.csv$/),
    ...matchesIn(textsIn("docs", /tags\.md$/), /```csv\n(.*?)```/gs),
  ];
  return lists.flatMap((list) => {
    const [header, ...rows] = list.trim().split(/\r?\n/);
    const texts = rows.map((row) => `${header}\n${row}\n`);
    return [...texts, texts[0].replaceAll(",", ";"), texts[0].replaceAll(",", "\t")];
  });
}

export const targets: Family = {
  plant: treeTarget(
    () => documentsWith("stations", "networks", "tags", "serve", "wires", "shutdown"),
    (source) => checkPlant(source, SERVERS),
  ),
  scenario: {
    open(session) {
      const [demo] = textsIn("examples/demo", /^plant\.yaml$/);
      const model = checkPlant(new Source(demo.replace(/,? *program: [\w.]+/g, ""), "plant.yaml"), undefined);
      const steps = documentsWith("steps").flatMap(({ steps }) => steps as unknown[]);
      const scenarios = (): unknown[] => steps.map((step) => ({ version: 1, steps: [step] }));
      return treeTarget(scenarios, (source) => checkScenario(source, model)).open(session);
    },
  },
  device: {
    async open() {
      const suites = await Promise.all(Object.values(SUITES).map((load) => load()));
      const seeds = suites
        .flatMap((suite) => Object.values(suite))
        .flatMap((role) => {
          const schema = deviceSchema("any", "any", role);
          const written = { version: 1, ...role.own };
          return [written, JSON.parse(JSON.stringify(schema.parse(written)))].map((tree) => ({
            role,
            schema,
            tree,
          }));
        });
      const trees = new Trees(seeds.map(({ tree }) => tree));
      return (random, given) => {
        const { role, schema, tree } = random.pick(seeds);
        const source = sourceOf(given(trees.mutate(random, tree)));
        const values = validate(source, [], schema, source.value);
        const problems = (values && role.problems?.(values)) ?? [];
        source.throwIfWrong();
        return problems.length === 0;
      };
    },
  },
  yaml: {
    open() {
      const seeds = [
        ...yamlTexts().filter((text) => text.length < 200),
        "a: &x { b: [1, *x] }\nc: { <<: *x }\n",
      ];
      return (random, given) =>
        new Source(given(mutateText(random, random.pick(seeds), seeds)), "fuzz.yaml").value !== undefined;
    },
  },
  encoding: {
    open() {
      const text = "\ufeffunits: °C\r\n温度: 1\n";
      const shiftJis = Buffer.from("613a2089b7937882a00d0a", "hex");
      const seeds = [
        Buffer.from(text),
        Buffer.from(text, "utf16le"),
        Buffer.from(text, "utf16le").swap16(),
        shiftJis,
      ];
      return (random, given) => {
        const bytes = given(mutateBytes(random, random.pick(seeds), random.pick(seeds)));
        return (
          (random.oneIn(2) ? decodeText(bytes, "fuzz.yaml") : decodeList(bytes, "fuzz.csv", undefined)) !== ""
        );
      };
    },
  },
  "tag-list": {
    open() {
      const seeds = listRows();
      return (random, given) => {
        const seed = random.pick(seeds);
        const cut = random.oneIn(4) ? 0 : seed.indexOf("\n") + 1;
        const text = given(seed.slice(0, cut) + mutateText(random, seed.slice(cut), seeds));
        const source = sourceOf(OVEN);
        const checker = new Checker(source);
        checker.addStation([], "oven", layout, {});
        checker.model.scanGroups.set("fast", 1e5).set("slow", 2e6);
        const list = new TagList(decodeText(text, "fuzz.csv"), "fuzz.csv", undefined, (one) =>
          source.include([one]),
        );
        for (const { name, entry } of list.tags()) checkTag(checker, name, entry, source, "oven");
        source.throwIfWrong();
        return true;
      };
    },
  },
  "tag-import": {
    open() {
      const tags = [...checkPlant(sourceOf({ ...OVEN, tags: { a: "oven/D0" } }), undefined).tags.values()];
      return (random, given) => {
        const text = given(mutateText(random, random.pick(TAG_SECTIONS), TAG_SECTIONS));
        // The plant's checks come first, and let through only such files.
        const source = new Source(text, "fuzz.yaml");
        source.throwIfWrong();
        if (!isRecord(source.value) || !isRecord(source.value.tags ?? {})) return false;
        return withTags(decodeText(text, "fuzz.yaml"), tags) !== "";
      };
    },
  },
  image: {
    open() {
      // A load takes time for every device of the CPU.
      const memory = new DeviceMemory({ ...layout, devices: layout.devices.slice(0, 4) }, () => 0);
      // Its heading and the first block, which makes a whole image of one device.
      const whole = Buffer.from(takeImage(oven, "oven", memory));
      const countAt = 11 + whole[10];
      const seed = whole.subarray(0, countAt + 4 + 4 * whole.readUInt32LE(countAt));
      return (random, given) => {
        const cut = random.oneIn(2) ? countAt + 4 : seed.length;
        const image = Buffer.concat([
          mutateBytes(random, seed.subarray(0, cut)),
          seed.subarray(cut),
          Buffer.alloc(4),
        ]);
        image.writeUInt32LE(crc32(image.subarray(0, -4)), image.length - 4);
        return passes(() => loadImage(oven, "oven", memory, given(image)));
      };
    },
  },
};
