// node-opcua is large, so it is not installed with Fieldloom.
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { format, stripVTControlCharacters } from "node:util";
import { messageOf } from "@fieldloom/core/internal";
import type * as NodeOpcUa from "node-opcua";
import { gatewayError } from "../kind.js";

export type Library = typeof NodeOpcUa;

/** Its later releases need Node 22. */
const RELEASE = "2.182";
/** That Node has turned off a padding which only the policy Basic128Rsa15 uses. */
const OLD_PADDING = /W27|CVE-2023-46809/;

/** Who hears the library's warnings. It has one log for the whole process. */
export const listeners: Set<(message: string) => void> = new Set();

function log(_where: unknown, ...parts: unknown[]): void {
  const [message] = stripVTControlCharacters(format(...parts))
    .trim()
    .split("\n");
  if (message !== "" && !OLD_PADDING.test(message)) for (const listener of listeners) listener(message);
}

/** From beside Fieldloom, or else from the plant's own project, as when Fieldloom is global or linked. */
export function loadLibrary(plantFolder = "."): Library {
  for (const from of [import.meta.url, resolve(plantFolder, "plant.js")]) {
    const require = createRequire(from);
    let library: Library;
    try {
      require.resolve("node-opcua");
    } catch {
      continue;
    }
    try {
      library = require("node-opcua");
    } catch (error) {
      const remedy = `on Node ${process.versions.node}, run "npm install node-opcua@${RELEASE}"`;
      throw gatewayError(
        "missing-package",
        `node-opcua does not load: ${messageOf(error)}; ${remedy}`,
        error,
      );
    }
    // At once, since its own loggers print to stdout, and it starts to warn as soon as it is loaded.
    library.setWarningLogger(log);
    library.setErrorLogger(log);
    return library;
  }
  throw gatewayError(
    "missing-package",
    `OPC UA needs node-opcua, which is an optional install; run "npm install node-opcua@${RELEASE}" in the project that has Fieldloom, or in the plant file's folder`,
  );
}
