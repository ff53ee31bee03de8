// Compares what each package promises with its report in api/. With --update, rewrites the reports.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor";
import { readManifest, WORKSPACES, type Workspace } from "./workspaces.js";

const SCRATCH = resolve("node_modules/.cache/api");
/** Declarations that only spell out a part of an exported type. Their members are promised, and their names are not. */
const PARTS: Readonly<Record<string, RegExp>> = {
  mms: /^([A-Z_]+|Named|ErrorCode|ProgramService|ClientAssociation|Step|Target)$/,
};

const update = process.argv.includes("--update");
const problems: string[] = [];
const namesIn = (text: string, pattern: RegExp): string[] =>
  [...text.matchAll(pattern)].map(([, name]) => name);

function extract({ name, folder }: Workspace): string {
  const entry = resolve(folder, "dist/index.d.ts");
  const none = { logLevel: ExtractorLogLevel.None };
  const compilerOptions = {
    module: "nodenext",
    lib: ["es2023"],
    types: ["node"],
    strict: true,
    skipLibCheck: true,
  };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve(folder, "package.json"),
    configObject: {
      projectFolder: resolve(folder),
      mainEntryPointFilePath: entry,
      // It has no entry for users, so what others pass on of it is spelt out in their reports.
      bundledPackages: ["@fieldloom/programs"],
      newlineKind: "lf",
      compiler: { overrideTsconfig: { files: [entry], compilerOptions } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: SCRATCH,
        reportTempFolder: `${SCRATCH}/temp`,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: { default: none }, tsdocMessageReporting: { default: none } },
    },
  });
  const { succeeded } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => {
      message.handled = message.logLevel !== ExtractorLogLevel.Error;
    },
  });
  if (!succeeded) problems.push(`${folder}: its declarations cannot be read`);
  return readFileSync(`${SCRATCH}/${name}.api.md`, "utf8");
}

/** A class that is exported as a type looks like any other to the extractor, so the values are listed too. */
async function reportOf(workspace: Workspace): Promise<string> {
  const values = Object.keys(await import(`@fieldloom/${workspace.name}`)).map((name) => `\`${name}\``);
  const code = extract(workspace)
    .replace(/^.*?```ts\n/s, "")
    .replace(/^ *\/\/ (@public|\(undocumented\)|\(No @packageDocumentation).*\n/gm, "")
    .replaceAll("/internal';", "';");
  const title = `# @fieldloom/${workspace.name}\n\nWritten by \`npm run api -- --update\`.`;
  return `${title} Every export is a type but these:\n${values.join(", ")}.\n\n\`\`\`ts${code}`;
}

/** A user must be able to import every type that a signature mentions. */
function checkNames(name: string, report: string, reports: ReadonlyMap<string, string>): void {
  const hidden = namesIn(report, /^(?:abstract )?(?:class|interface|type|const) (\w+)/gm);
  for (const [, type, owner] of report.matchAll(/^import (?:type )?\{ (\w+).* from '@fieldloom\/(.*)'/gm))
    if (!namesIn(reports.get(owner) ?? "", /^export (?:\w+|\{) (\w+)/gm).includes(type)) hidden.push(type);
  for (const type of hidden.filter((type) => !PARTS[name]?.test(type)))
    problems.push(
      `${name} mentions ${type}, which no public entry exports; export it, or mark its user @internal`,
    );
}

/** The root passes on whole public entries, all of them and nothing else, so their reports stand for it. */
function checkRoot(names: readonly string[]): void {
  const lines = readdirSync("src").flatMap((file) => readFileSync(`src/${file}`, "utf8").trim().split("\n"));
  const wanted = names.map((name) => `export * from "@fieldloom/${name}";`);
  if (lines.sort().join() !== wanted.sort().join())
    problems.push(`src/ must hold just these lines:\n${wanted.join("\n")}`);
  const files = Object.values(readManifest(".").exports).flatMap((target) =>
    typeof target === "string" ? [] : target.types,
  );
  const flags = "--ignoreConfig --noEmit --strict --module nodenext --target es2022";
  if (
    spawnSync(`npx --no-install tsc ${flags} ${files.join(" ")}`, { shell: true, stdio: "inherit" })
      .status !== 0
  )
    problems.push("The declarations do not compile as a user gets them.");
}

mkdirSync(SCRATCH, { recursive: true });
const reports = new Map<string, string>();
for (const workspace of WORKSPACES.filter(({ manifest }) => "." in manifest.exports))
  reports.set(workspace.name, await reportOf(workspace));

if (update) for (const file of readdirSync("api")) rmSync(`api/${file}`);
for (const [name, report] of reports) {
  const file = `api/${name}.api.md`;
  if (update) writeFileSync(file, report);
  if (!existsSync(file) || readFileSync(file, "utf8") !== report)
    problems.push(`${file} is out of date. If the change is meant, run: npm run api -- --update`);
  checkNames(name, report, reports);
}
checkRoot([...reports.keys()]);

console.log(problems.join("\n") || `The exports of ${reports.size} packages are as api/ has them.`);
process.exitCode = problems.length > 0 ? 1 : 0;
