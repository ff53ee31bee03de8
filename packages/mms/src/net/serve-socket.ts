import type { Socket } from "node:net";
import { EndpointRunner, messageOf, type Tracer } from "@fieldloom/core";
import type { MmsServer } from "../server/server.js";
import { hostClock, TCP_TIMING } from "./clock.js";
import { Output } from "./output.js";

export interface Served {
  readonly isAssociated: boolean;
}

/** Input is taken in slices, and a client that has had its turn waits for the others. */
const SLICE_BYTES = 128;
const TURN_US = 2000;

/** Drives one connection. It reads no more from a client that is not taking its answers. */
export function serveSocket(
  server: MmsServer,
  socket: Socket,
  peer: string,
  maxQueuedBytes: number,
  tracer: Tracer | undefined,
): Served {
  const drop = (code: string, message: string): void => {
    if (socket.destroyed) return;
    runner.emit({ kind: "error", code, message: `dropped: ${message}` });
    socket.destroy();
  };
  // Reports come whether or not they are read, so pausing the input does not bound them.
  const output = new Output(socket, () => {
    if (socket.writableLength > maxQueuedBytes)
      drop("not-reading", `more than ${maxQueuedBytes} bytes wait for it`);
  });
  const endpoint = server.accept({ peer, hangUp: () => output.hangUp() });
  const transmit = (_port: number, bytes: Uint8Array): void => {
    output.write(bytes);
    if (output.backlog > maxQueuedBytes) output.flush();
  };
  const runner = new EndpointRunner(
    { station: peer, endpoint },
    { network: "mms", clock: hostClock, medium: { timing: TCP_TIMING, transmit }, tracer },
  );

  const feed = (chunk: Buffer): void => {
    const endUs = chunk.length > SLICE_BYTES ? hostClock.nowUs + TURN_US : 0;
    let at = 0;
    try {
      do {
        runner.receive(0, chunk.length > SLICE_BYTES ? chunk.subarray(at, at + SLICE_BYTES) : chunk);
        at += SLICE_BYTES;
      } while (
        at < chunk.length &&
        output.backlog < socket.writableHighWaterMark &&
        hostClock.nowUs < endUs &&
        !socket.destroyed
      );
    } catch (error) {
      drop("vmd-fault", messageOf(error));
    }
    output.flush();
    if (socket.destroyed) return;
    const next = (): void => void (at < chunk.length ? feed(chunk.subarray(at)) : socket.resume());
    if (socket.writableNeedDrain) {
      // A drain can come within this turn of the event loop, so it too waits for the others.
      socket.pause().once("drain", () => setImmediate(next));
    } else if (at < chunk.length) {
      socket.pause();
      setImmediate(next);
    } else if (socket.isPaused()) {
      setImmediate(next);
    }
  };
  socket.on("data", feed);
  socket.on("error", () => {});
  socket.on("close", () => runner.stop());
  runner.start();
  return endpoint;
}
