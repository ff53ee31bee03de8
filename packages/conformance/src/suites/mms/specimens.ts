// Our own server and client, set up as a device file says.
import type { Endpoint } from "@fieldloom/core/internal";
import { MmsClient, type MmsData, MmsServer, type VmdDomain, type VmdVariable } from "@fieldloom/mms";
import { perConnection } from "../connections.js";
import { copier } from "../copier.js";
import type { ClientSettings, ServerSettings } from "./settings.js";

/** Enough names and bytes to need several pages and segments. */
const FILLERS = 200;
const IMAGE_BYTES = 3000;
const LARGE_ELEMENTS = 400;

const INTEGER = { type: "integer", size: 16 } as const;

function register(isWritable: boolean): VmdVariable {
  let value: MmsData = { type: "integer", value: 0 };
  const write = (data: MmsData): undefined => {
    value = data;
  };
  return { type: INTEGER, read: () => value, write: isWritable ? write : undefined };
}

export function ownServer(settings: ServerSettings): Endpoint {
  const { variable, large, readOnly, writable, program, download, password, stallMs } = settings;
  const variables = new Map<string, VmdVariable>();
  const domains = new Map<string, VmdDomain & { variables: Map<string, VmdVariable> }>();
  const domain = (name: string, more: VmdDomain = {}): Map<string, VmdVariable> => {
    const fillers = Array.from({ length: FILLERS }, (_, at) => [`spare${at}`, register(false)] as const);
    const known = domains.get(name) ?? { variables: new Map(fillers) };
    domains.set(name, { ...more, ...known });
    return known.variables;
  };
  const add = (name: string | undefined, made: VmdVariable): void => {
    const [item, scope] = name?.split("/").reverse() ?? [];
    if (item) (scope ? domain(scope) : variables).set(item, made);
  };
  for (const name of [variable, readOnly]) add(name, register(false));
  for (const name of writable) add(name, register(true));
  add(large, {
    type: { type: "array", length: LARGE_ELEMENTS, of: INTEGER },
    read: () => ({ type: "array", value: Array(LARGE_ELEMENTS).fill({ type: "integer", value: 1000 }) }),
  });
  if (settings.domain) domain(settings.domain, { upload: () => new Uint8Array(IMAGE_BYTES) });
  if (download) domain(download.domain, { download: () => {} });
  let state: "running" | "stopped" = "running";
  const enter = (next: typeof state) => (): void => {
    state = next;
  };
  const control = { start: enter("running"), stop: enter("stopped"), resume: enter("running") };
  if (program) domain(program, { program: { state: () => state, control } });

  const identity = { vendor: "Fieldloom", model: "Conformance specimen", revision: "1" };
  const server = new MmsServer({ identity, variables, domains }, { password, handshakeTimeoutMs: stallMs });
  return perConnection((hangUp) => server.endpoint({ peer: "the tester", hangUp }));
}

export function ownClient({ source, copyTo, timeoutMs }: ClientSettings): Endpoint {
  return copier((clock, hangUp) => {
    const client = new MmsClient(clock, { timeoutMs });
    client.on("state", ({ state }) => state === "down" && hangUp());
    return {
      endpoint: client.endpoint,
      read: async () => {
        const data = await client.read(source);
        return data.type === "integer" ? Number(data.value) : undefined;
      },
      write: copyTo === undefined ? undefined : (value) => client.write(copyTo, { type: "integer", value }),
    };
  });
}
