// Both roles of each protocol, with the settings that the conformance kit gives our own stack.
import { SUITES } from "../../packages/conformance/dist/suites/index.js";
import { PROTOCOLS } from "../frames.js";
import { endpointOf } from "../tape.js";
import type { Family, Target } from "../target.js";

const all: Record<string, Target> = {};
for (const protocol of PROTOCOLS)
  for (const [name, role] of Object.entries(await SUITES[protocol]()))
    all[`${protocol}-${name}`] = endpointOf({ protocol, name, role }, 16);

export const targets: Family = all;
