// What Fieldloom's own packages share. It may change in any release; index.ts holds what users may rely on.
export * from "./index.js";
export { melsecnet } from "./plugin/index.js";
export { createProfile } from "./profile.js";
