// The HTTP server's guards and routes. Requests are handed to it in this process, and it never listens.
import { json } from "node:stream/consumers";
import { PlantDefinition, simulatePlant } from "@fieldloom/plant";
import type { FastifyInstance, InjectOptions } from "fastify";
import { NEVER } from "rxjs";
import { guard } from "../../packages/gateway/dist/http/guards.js";
import { createApp } from "../../packages/gateway/dist/http/server.js";
import { Operation } from "../../packages/gateway/dist/operation/operation.js";
import { mutateText, Trees } from "../mutate.js";
import type { Random } from "../random.js";
import { PLANT, VALUES } from "../served.js";
import type { Family } from "../target.js";

const TOKEN = "0123456789abcdefXYZ";
const ACCESS = { token: TOKEN, hosts: new Set(["gateway.example"]) };
const SENDERS: readonly Record<string, string>[] = [
  { host: "localhost:8080", "sec-fetch-site": "same-origin" },
  { host: "127.0.0.1", origin: "http://127.0.0.1" },
  { host: "[::1]:8080" },
  { host: "Gateway.example:443", origin: "https://gateway.example:443" },
];
const HEADERS = SENDERS.map(
  (headers): Record<string, string> => ({ ...headers, authorization: `Bearer ${TOKEN}` }),
);
const HEADER_TEXTS = HEADERS.flatMap((headers) => Object.values(headers));

const LOOP = `
networks:
  loop: { protocol: mini-s3, master: plc, units: [{ name: unit, station: 1, inputs: 8 }] }
`;

type Request = readonly [method: InjectOptions["method"], path: string, body?: unknown];

/** `ID` stands for a recording's. */
const QUICK: readonly Request[] = [
  ...Object.entries(VALUES).map(([name, value]): Request => ["POST", `tags/${name}`, { value }]),
  ["POST", "tags/a", { value: "tcp://u:p@h?token=x" }],
  ["POST", "tags/plc/D10..D11:u16", { value: [1, 2] }],
  ["GET", "tags/plc%2FD2.3"],
  ["GET", "events?after=99999"],
  ["POST", "faults", { kind: "cut", network: "loop", after: "unit", direction: "forward" }],
  ["POST", "faults", { kind: "noise", network: "loop", rate: 0.5 }],
  ["POST", "faults", { kind: "dead", station: "unit" }],
  ["DELETE", "faults/1"],
  ["POST", "recordings", { network: "loop", station: "plc", errorsOnly: true, search: "sent, bad" }],
  ["PATCH", "recordings/ID", { paused: true }],
  ["GET", "recordings/ID/frames?after=0"],
  ["GET", "recordings/ID/frames/1"],
];
/** These rest for some milliseconds, to let the plant run. */
const SLOW: readonly Request[] = [
  ["GET", "tags?search=plc+d0,a&quality=good&offset=1&limit=2"],
  ["GET", "stream?status=true&tags=a&tags=plc/D0..D9&eventsAfter=0&intervalMs=50"],
  ["POST", "stream", { status: true, tags: ["a", "plc/M0..M7"], eventsAfter: 0, intervalMs: 100 }],
  ["GET", "recordings/ID/pcapng"],
];
const PATHS = [...QUICK, ...SLOW].map(([, path]) => path);
const trees = new Trees([...QUICK, ...SLOW].map(([, , body]) => body));

function mutateRequest(random: Random): { method: Request[0]; path: string; payload?: string } {
  const [method, path, body] = random.pick(random.oneIn(64) ? SLOW : QUICK);
  const payload = JSON.stringify(body);
  if (body !== undefined && !random.oneIn(8)) {
    const changed = random.oneIn(8)
      ? mutateText(random, payload, PATHS)
      : JSON.stringify(trees.mutate(random, body));
    return { method, path, payload: changed };
  }
  // Mostly past the route's own name.
  const cut = random.oneIn(8) ? 0 : path.search(/(?<=ID\/frames|tags\/|faults\/|\?)|$/);
  return { method, path: path.slice(0, cut) + mutateText(random, path.slice(cut), PATHS), payload };
}

let open: FastifyInstance | undefined;

export const targets: Family = {
  guards: {
    open() {
      const hooks: ((request: unknown, reply: unknown) => Promise<void>)[] = [];
      const app = { addHook: (_name: string, hook: (typeof hooks)[0]) => hooks.push(hook) };
      for (const access of [ACCESS, { token: undefined, hosts: new Set<string>() }])
        guard(app as unknown as FastifyInstance, access);
      const reply = { header() {}, headers() {} };
      return async (random, given) => {
        const [seed, hasToken] = [random.pick(HEADERS), random.oneIn(2)];
        const key = random.pick(Object.keys(seed));
        const headers = given({ ...seed, [key]: mutateText(random, seed[key], HEADER_TEXTS) });
        await hooks[hasToken ? 0 : 1]({ headers, routeOptions: { config: {} } }, reply);
        if (hasToken && !headers.authorization.endsWith(` ${TOKEN}`))
          throw new Error("a wrong token was taken");
        if (!hasToken && !/^(localhost(:|$)|127\.|\[)/i.test(headers.host))
          throw new Error("a foreign host was taken");
        return true;
      };
    },
  },
  routes: {
    session: 10_000,
    neverThrows: true,
    async open() {
      await open?.close();
      const plant = await simulatePlant(PlantDefinition.parse(PLANT + LOOP));
      const bugs: string[] = [];
      const { app } = await createApp({}, ACCESS, {
        plant,
        at: "",
        title: "fuzz",
        hasRealLine: false,
        events: NEVER,
        operation: new Operation(plant, NEVER, new Map()),
        tracer: { wantsBytes: false, next: (event) => "message" in event && bugs.push(event.message) },
      });
      open = app;
      const headers = { ...HEADERS[0], "content-type": "application/json" };
      const ask = (method: Request[0], path: string, payload?: string) =>
        app.inject({
          method,
          url: `/api/v1/${path}`,
          headers: payload ? headers : HEADERS[0],
          payload,
          payloadAsStream: true,
        });
      const { id } = (await json(
        (await ask("POST", "recordings", '{"network":"loop","station":"plc"}')).stream(),
      )) as { id: string };
      return async (random, given) => {
        const { method, path, payload } = given(mutateRequest(random));
        const response = await ask(method, path.replace("ID", id), payload);
        const { statusCode: status, raw } = response;
        const answer =
          status < 400 ? undefined : ((await json(response.stream())) as { error?: { code?: string } });
        if (response.headers["content-type"] === "text/event-stream") raw.res.destroy();
        if (status === 201 && path.startsWith("faults")) plant.heal();
        if (status === 201 && path.startsWith("recordings"))
          await ask("DELETE", `recordings/${((await json(response.stream())) as { id: string }).id}`);
        if (bugs.length > 0) throw new Error(bugs.splice(0)[0]);
        if (answer && typeof answer.error?.code !== "string") throw new Error(`status ${status} has no code`);
        return status < 400;
      };
    },
  },
};
