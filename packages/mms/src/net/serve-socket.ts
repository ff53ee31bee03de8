import type { Socket } from "node:net";
import { EndpointRunner, messageOf, type Tracer } from "@fieldloom/core/internal";
import type { MmsServer } from "../server/server.js";
import { packetEnds } from "../tpkt/packet.js";
import { hostClock, TCP_TIMING } from "./clock.js";
import { Output } from "./output.js";

export interface Served {
  readonly isAssociated: boolean;
}

/** Input is taken a packet at a time, and a client that has had its turn waits for the others. */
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

  const packetEnd = packetEnds();
  /** Work since it last gave way. One turn of the event loop can bring many chunks. */
  let spentUs = 0;
  const feed = (chunk: Buffer): void => {
    const startUs = hostClock.nowUs - spentUs;
    let at = 0;
    output.hold();
    try {
      do {
        const end = packetEnd(chunk, at);
        const packet = end - at === chunk.length ? chunk : chunk.subarray(at, end);
        runner.receive(0, packet);
        if (at === 0 && end < chunk.length) {
          // With all answers in one write, a client that keeps several in flight and we would only work in turns.
          output.flush();
          output.hold();
        }
        at = end;
        spentUs = hostClock.nowUs - startUs;
      } while (
        at < chunk.length &&
        output.backlog < socket.writableHighWaterMark &&
        spentUs < TURN_US &&
        !socket.destroyed
      );
    } catch (error) {
      drop("vmd-fault", messageOf(error));
    }
    output.flush();
    if (socket.destroyed) return;
    const next = (): void => {
      spentUs = 0;
      if (at < chunk.length) feed(chunk.subarray(at));
      else socket.resume();
    };
    if (socket.writableNeedDrain) {
      // A drain can come within this turn of the event loop, so it too waits for the others.
      socket.pause().once("drain", () => setImmediate(next));
    } else if (at < chunk.length || spentUs >= TURN_US || socket.isPaused()) {
      socket.pause();
      setImmediate(next);
    }
  };
  socket.on("data", feed);
  socket.on("error", () => {});
  socket.on("close", () => runner.stop());
  runner.start();
  return endpoint;
}
