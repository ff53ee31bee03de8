import type { Endpoint, EndpointIo } from "@fieldloom/core/internal";

/** A server on TCP: each port that comes up is a connection, with an endpoint of its own. */
export function perConnection(accept: (hangUp: () => void) => Endpoint): Endpoint {
  const open = new Map<number, Endpoint>();
  let io: EndpointIo;
  const end = (port: number, nowUs: number): void => {
    open.get(port)?.stop(nowUs);
    open.delete(port);
  };
  return {
    get deadlineUs() {
      return Math.min(...Array.from(open.values(), ({ deadlineUs }) => deadlineUs));
    },
    start(given) {
      io = given;
    },
    receive: (port, bytes, nowUs) => open.get(port)?.receive(0, bytes, nowUs),
    wake(nowUs) {
      for (const endpoint of open.values()) if (nowUs >= endpoint.deadlineUs) endpoint.wake(nowUs);
    },
    lineChanged(port, isUp, nowUs) {
      end(port, nowUs);
      if (!isUp) return;
      const hangUp = (): void => io.hangUp?.(port, "the server hung up");
      const endpoint = accept(hangUp);
      open.set(port, endpoint);
      endpoint.start({ ...io, send: (_, bytes) => io.send(port, bytes), hangUp }, nowUs);
    },
    stop(nowUs) {
      for (const port of open.keys()) end(port, nowUs);
    },
  };
}
