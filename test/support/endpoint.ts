/** An endpoint that records what happens to it, and sends when the test says so. */
export function probe(onBytes?) {
  const self = {
    deadlineUs: Number.POSITIVE_INFINITY,
    io: undefined,
    log: [],
    arrivals: [],
    bytes: () => self.arrivals.flatMap(({ bytes }) => bytes),
    send: (...bytes) => self.io.send(0, Uint8Array.from(bytes)),
    start(io) {
      self.io = io;
      self.log.push("start");
    },
    receive(_port, bytes, nowUs) {
      self.arrivals.push({ bytes: [...bytes], nowUs });
      self.log.push("receive");
      onBytes?.(self.io, bytes);
    },
    wake() {
      self.deadlineUs = Number.POSITIVE_INFINITY;
      self.log.push("wake");
    },
    lineChanged: (_port, isUp) => void self.log.push(isUp ? "up" : "down"),
    stop: () => void self.log.push("stop"),
  };
  return self;
}

/** The error that a call throws. */
export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}
