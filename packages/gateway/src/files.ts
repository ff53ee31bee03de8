// The files that servers read and keep.
import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { messageOf } from "@fieldloom/core/internal";
import { gatewayError } from "./kind.js";

/** `server` completes "a TLS file of …". */
export async function readPem(file: string, server: string): Promise<string> {
  try {
    return await readFile(file, "utf8");
  } catch (error) {
    throw gatewayError("bad-serve", `cannot read a TLS file of ${server}: ${messageOf(error)}`, error);
  }
}

/** Where a server keeps its files unless it is told: systemd's folder for the service, or one beside the plant file. */
export const stateFolder = (plantFolder: string | undefined, name: string): string =>
  resolve(process.env.STATE_DIRECTORY?.split(":")[0] || resolve(plantFolder ?? ".", ".fieldloom"), name);
