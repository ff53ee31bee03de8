import type { AddressInfo } from "node:net";
import { messageOf } from "@fieldloom/core/internal";
import { type FastifyInstance, fastify } from "fastify";
import {
  gatewayError,
  hostPortText,
  parseHostPort,
  type RunningServer,
  type ServerStatus,
  type StartContext,
} from "../kind.js";
import { operationRoutes } from "../operation/routes.js";
import { serveApi } from "./api.js";
import { answerBadUrl, answerErrors, HttpError } from "./errors.js";
import { type Access, accessFor, guard } from "./guards.js";
import type { HttpSettings } from "./kind.js";
import { servePage } from "./page.js";

const MAX_CONNECTIONS = 256;
const MAX_BODY_BYTES = 256 * 1024;
const REQUEST_TIMEOUT_MS = 30_000;
/** Ends a connection whose answer is not being read. */
const IDLE_MS = 60_000;

/** Requests are checked with zod. Given this, Fastify does not load its own schema compilers, which are large. */
function noSchemas(): never {
  throw new Error("routes take no JSON Schema");
}

/** All of the server but its listening socket. */
export async function createApp(
  settings: HttpSettings,
  access: Access,
  context: StartContext,
): Promise<{ app: FastifyInstance; status: () => ServerStatus }> {
  const app = fastify({
    forceCloseConnections: true,
    bodyLimit: MAX_BODY_BYTES,
    connectionTimeout: IDLE_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    // Otherwise Node keeps its minute for the headers, allows the whole request as much, and looks every 30 s.
    http: { headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 1000 },
    frameworkErrors: answerBadUrl,
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
  });
  app.server.maxConnections = MAX_CONNECTIONS;
  guard(app, access);
  // Pipelined answers pile up in memory, and are never told that their connection has closed.
  app.addHook("onRequest", async (_request, { raw }) => {
    if (raw.socket === null) throw new HttpError(503, "busy", "send one request at a time on a connection");
  });
  // A form on another site can send text, but no JSON.
  app.removeContentTypeParser("text/plain");
  const onBug = (error: unknown): void =>
    context.tracer.next({
      timeUs: 0,
      network: "http",
      station: "server",
      kind: "error",
      code: "internal-error",
      message: messageOf(error),
    });
  answerErrors(app, onBug);

  // Routes join here. Each is behind the guards; `config: { isPublic: true }` waives the token.
  const status = serveApi(app, context, settings, onBug);
  await servePage(app);
  operationRoutes(app, context.operation);
  return { app, status };
}

export function prepare(
  settings: HttpSettings,
  at: string,
): (context: StartContext) => Promise<RunningServer> {
  const { host, port } = parseHostPort(at);
  const access = accessFor(settings, host);

  return async (context) => {
    const { app, status } = await createApp(settings, access, context);
    try {
      await app.listen({ host, port });
    } catch (error) {
      await app.close();
      throw gatewayError(
        "cannot-listen",
        `cannot serve HTTP at ${hostPortText(host, port)}: ${messageOf(error)}`,
        error,
      );
    }
    return {
      url: `http://${hostPortText(host, (app.server.address() as AddressInfo).port)}`,
      status,
      stop: () => app.close(),
    };
  };
}
