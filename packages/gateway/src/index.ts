export { type Gateway, GatewayDefinition, type ServeOptions } from "./gateway.js";
export type { Health } from "./operation/operation.js";
