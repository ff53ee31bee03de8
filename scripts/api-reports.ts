// Compares each entry point's exports with its report in api/. With --update, rewrites the reports.
import { resolve } from "node:path";
import { Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor";
import { readManifest, WORKSPACES } from "./workspaces.js";

const update = process.argv.includes("--update");
const none = { logLevel: ExtractorLogLevel.None };
const root = { name: "fieldloom", folder: ".", manifest: readManifest(".") };

for (const { name, folder, manifest } of [...WORKSPACES, root]) {
  for (const [subpath, target] of Object.entries(manifest.exports)) {
    // The root's other entry points pass one package on whole.
    if (typeof target === "string" || subpath === "./internal" || (folder === "." && subpath !== "."))
      continue;
    const report = name + subpath.slice(1).replace("/", "-");
    const entry = resolve(folder, target.types);
    const config = ExtractorConfig.prepare({
      configObjectFullPath: undefined,
      packageJsonFullPath: resolve(folder, "package.json"),
      configObject: {
        projectFolder: resolve(folder),
        mainEntryPointFilePath: entry,
        newlineKind: "lf",
        compiler: {
          overrideTsconfig: {
            files: [entry],
            compilerOptions: {
              module: "nodenext",
              lib: ["es2023"],
              types: ["node"],
              strict: true,
              skipLibCheck: true,
            },
          },
        },
        apiReport: {
          enabled: true,
          reportFileName: report,
          reportFolder: resolve("api"),
          reportTempFolder: resolve("node_modules/.cache/api"),
          includeForgottenExports: true,
        },
        messages: { extractorMessageReporting: { default: none }, tsdocMessageReporting: { default: none } },
      },
    });
    if (Extractor.invoke(config, { localBuild: update }).succeeded) continue;
    console.error(
      `api/${report}.api.md is out of date. If the change is meant, run: npm run api -- --update`,
    );
    process.exitCode = 1;
  }
}
