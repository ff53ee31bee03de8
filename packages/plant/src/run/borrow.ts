// A station that takes its program from another, over that station's MMS server.
import { FieldloomError } from "@fieldloom/core/internal";
import type { PlantModel, StationModel } from "../check/model.js";
import { type ProgramFile, programFor } from "../check/program.js";
import { plantError } from "../errors.js";

/** The MMS domain that holds the program of a station's domain. No station's own name can be spelt so. */
export const programDomain = (domain: string): string => `${domain}$program`;

export async function borrowProgram(
  model: PlantModel,
  station: StationModel,
): Promise<ProgramFile | undefined> {
  const { name, lender, program: url = "" } = station;
  if (lender === undefined) return undefined;
  const { connectMms } = await import("@fieldloom/mms");
  const { host, port, domain } = lender;
  let content: Uint8Array;
  try {
    const password = process.env.FIELDLOOM_PASSWORD || undefined;
    const client = await connectMms({ host, port, password, reconnect: false });
    content = await client.upload(programDomain(domain)).finally(() => client.close());
  } catch (error) {
    if (!(error instanceof FieldloomError)) throw error;
    throw plantError("bad-program", `${name} cannot load its program from ${url}: ${error.message}`, name);
  }
  return programFor(model, station, content, url);
}
