import { type Clock, EndpointRunner, FieldloomError, type Member, type Tracer } from "@fieldloom/core";
import type { Connector } from "./connector.js";
import { Line, type LineState } from "./line.js";
import { type LineSettings, parseLineUrl, timingOf } from "./line-url.js";
import { RealClock } from "./real-clock.js";
import { serialConnector } from "./serial.js";
import { listenConnector, tcpConnector } from "./tcp.js";

export interface LineDriverOptions {
  /** The network's name in traces. Default `line`. */
  readonly network?: string;
  /** The rate for a URL that names none. Default 9600. */
  readonly defaultBaud?: number;
  readonly clock?: Clock;
  /** Also hears of the line, as `line-open` and `line-down`. */
  readonly tracer?: Tracer;
}

function connectorFor(settings: LineSettings, clock: Clock): Connector {
  if (settings.kind === "serial") return serialConnector(settings);
  return (settings.kind === "tcp" ? tcpConnector : listenConnector)(settings, clock);
}

/**
 * Drives endpoints from a serial port or a TCP connection, and reconnects for as long as it runs.
 * Several members form a stretch of a loop: the line feeds the first, each feeds the next, and the
 * last sends on the line.
 */
export class LineDriver {
  readonly url: string;
  /** Settles when the first attempt has opened the line, begun to listen or failed. It never rejects. */
  readonly tried: Promise<void>;
  readonly #line: Line;
  readonly #runners: EndpointRunner[];
  #started = false;
  #reported: string | undefined;

  constructor(url: string, members: readonly Member[], options: LineDriverOptions = {}) {
    const { network = "line", clock = new RealClock(), tracer } = options;
    const settings = parseLineUrl(url, options.defaultBaud);
    const timing = timingOf(settings);
    if (members.length === 0) {
      throw new FieldloomError("bad-network", "a line needs at least one station", { layer: "transport" });
    }
    this.url = url;
    this.#runners = members.map((member, index) => {
      const transmit = (port: number, bytes: Uint8Array): void => {
        if (index + 1 < members.length) this.#runners[index + 1].receive(port, bytes);
        else this.#line.write(bytes);
      };
      return new EndpointRunner(member, { network, clock, medium: { timing, transmit }, tracer });
    });
    const events = {
      data: (bytes: Uint8Array) => this.#runners[0].receive(0, bytes),
      changed: (state: LineState) => this.#changed(state),
    };
    this.#line = new Line(connectorFor(settings, clock), clock, events, settings.echo ? timing : undefined);
    this.tried = this.#line.tried;
  }

  get state(): LineState {
    return this.#line.state;
  }

  /** Stops the endpoints, and releases every handle and timer. */
  close(): Promise<void> {
    for (const runner of this.#runners) runner.stop();
    return this.#line.close();
  }

  #changed({ state, reason }: LineState): void {
    if (state === "closed") return;
    if (state === "down") {
      // An attempt that fails as the one before it did is not news.
      if (reason !== this.#reported) {
        this.#runners[0].emit({ kind: "error", code: "line-down", message: `${this.url}: ${reason}` });
      }
    } else {
      this.#runners[0].emit({ kind: "notice", code: `line-${state}`, message: `${this.url} is ${state}` });
    }
    this.#reported = reason;
    // The last first, so that a master's first frame finds those after it running.
    if (!this.#started) for (const runner of this.#runners.toReversed()) runner.start();
    this.#started = true;
    for (const runner of this.#runners) runner.lineChanged(0, state === "open");
  }
}
