import { connect, isIP, type Socket } from "node:net";
import { EndpointRunner, messageOf, type Tracer } from "@fieldloom/core/internal";
import { inRange } from "../association/options.js";
import { cancelled } from "../client/association.js";
import { MmsClient } from "../client/client.js";
import type { ClientOptions } from "../client/settings.js";
import { mmsError } from "../errors.js";
import type { Report } from "../wire/pdu.js";
import { hostClock, TCP_TIMING } from "./clock.js";
import { Output } from "./output.js";

/** Keys and certificates are PEM text. */
export interface ClientTls {
  /** Who may have signed the server's certificate. Default: the authorities that Node trusts. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  /** The name in the server's certificate, if it is not the host. */
  readonly serverName?: string;
}

export interface ConnectOptions extends ClientOptions {
  readonly host: string;
  /** Default 102, or with TLS 3782. */
  readonly port?: number;
  readonly tls?: ClientTls;
  /** Gives up the first attempt. */
  readonly signal?: AbortSignal;
  /** Hears reports from the start. A server may send some before `on` can be called. */
  readonly onReport?: (report: Report) => void;
  readonly tracer?: Tracer;
}

/** Room for what is sent beside requests. Past it, a server that talks and does not listen is given up. */
const SPARE_BYTES = 1024 * 1024;
const READ_BYTES = 64 * 1024;

async function opener(
  host: string,
  port: number,
  tls: ClientTls | undefined,
): Promise<(take: (bytes: Uint8Array) => void) => Socket> {
  if (tls === undefined) {
    // One buffer for every read, and no stream in between.
    const buffer = new Uint8Array(READ_BYTES);
    return (take) => {
      const callback = (length: number): boolean => {
        take(buffer.subarray(0, length));
        return true;
      };
      return connect({ port, host, onread: { buffer, callback } });
    };
  }
  const { connect: connectTls, createSecureContext } = await import("node:tls");
  const { ca, cert, key, serverName = isIP(host) ? undefined : host } = tls;
  try {
    const secureContext = createSecureContext({ ca, cert, key });
    return (take) => connectTls({ host, port, secureContext, servername: serverName }).on("data", take);
  } catch (error) {
    throw mmsError("bad-option", `the TLS key or certificate cannot be used: ${messageOf(error)}`, error);
  }
}

/** Resolves once an association is open, and rejects if the first attempt fails. After that it reconnects by itself. */
export async function connectMms(options: ConnectOptions): Promise<MmsClient> {
  const { host, tls, port = tls ? 3782 : 102, signal, tracer } = options;
  if (typeof host !== "string" || host === "") throw mmsError("bad-option", "give the server's host");
  const open = await opener(host, inRange("port", port, 1, 65_535), tls);
  const client = new MmsClient(hostClock, options);
  const { machine } = client;
  const where = `${host}:${port}`;
  const { outstanding, pduSize } = client.settings.limits;
  const maxQueuedBytes = 2 * outstanding * pduSize + SPARE_BYTES;
  let output: Output | undefined;

  const medium = { timing: TCP_TIMING, transmit: (_port: number, bytes: Uint8Array) => output?.write(bytes) };
  const runner = new EndpointRunner(
    { station: where, endpoint: machine },
    { network: "mms", clock: hostClock, medium, tracer },
  );
  machine.dialler = {
    dial() {
      const socket = open((bytes) => output === own && runner.receive(0, bytes));
      const own = new Output(socket, () => {
        if (socket.writableLength > maxQueuedBytes)
          socket.destroy(new Error("the server takes no more data"));
      });
      const lose = (reason: string): void => {
        if (output !== own) return;
        const hint = machine.calls ? "" : "; check the host, the port, TLS and the password";
        machine.lose(
          mmsError(machine.calls ? "connection-lost" : "cannot-connect", `${where}: ${reason}${hint}`),
          hostClock.nowUs,
        );
        machine.reschedule();
      };
      output = own;
      socket.on(tls ? "secureConnect" : "connect", () => output === own && runner.lineChanged(0, true));

      socket.on("error", (error: Error & { reason?: string; code?: string }) =>
        lose(error.reason ?? (error.message || `${error.code}`)),
      );
      socket.on("close", () => lose("the server closed the connection"));
    },
    hangUp() {
      output?.hangUp();
      output = undefined;
    },
  };
  if (options.onReport) client.on("report", options.onReport);
  client.on("state", ({ state }) => state === "closed" && runner.stop());

  const abort = (): void => client.abort();
  signal?.addEventListener("abort", abort);
  try {
    signal?.throwIfAborted();
    runner.start();
    await client.opened();
    return client;
  } catch (error) {
    client.abort();
    throw signal?.aborted ? cancelled(signal) : error;
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}
