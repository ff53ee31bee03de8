// What Fieldloom's own packages share. It may change in any release; index.ts holds what users may rely on.
export * from "./index.js";
export { miniS3 } from "./plugin/index.js";
export { createProfile } from "./profile.js";
