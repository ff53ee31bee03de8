export { type Gateway, GatewayDefinition, type ServeOptions } from "./gateway.js";
