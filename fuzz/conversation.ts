// Our own client talks to a server once, and what it sent is kept as seeds.
import { type Endpoint, EndpointRunner, type Medium, type Tracer } from "@fieldloom/core/internal";
import type { SimulatedPlant } from "@fieldloom/plant";
import { VirtualClock } from "@fieldloom/sim";

const TIMING = { medium: "uart", byteUs: 0, latencyUs: 1e6 } as const;

export function started(
  endpoint: Endpoint,
  clock: VirtualClock,
  medium: Omit<Medium, "timing">,
  tracer?: Tracer,
): EndpointRunner {
  const options = { network: "line", clock, medium: { ...medium, timing: TIMING }, tracer };
  const runner = new EndpointRunner({ station: "end", endpoint }, options);
  runner.start();
  return runner;
}

/** Each call of `talk` must work, so that no seed is refused as it stands. */
export async function overhear<Client extends { readonly endpoint: Endpoint }>(
  plant: SimulatedPlant,
  server: Endpoint,
  clientOn: (clock: VirtualClock) => Client,
  talk: (client: Client) => Promise<unknown>,
): Promise<Uint8Array[]> {
  const [clock, sent] = [new VirtualClock(), [] as Uint8Array[]];
  const client = clientOn(clock);
  const ends = [server, client.endpoint].map(
    (endpoint, end): EndpointRunner =>
      started(endpoint, clock, {
        transmit(_port, bytes) {
          const copy = Uint8Array.from(bytes);
          if (endpoint !== server) sent.push(copy);
          queueMicrotask(() => ends[1 - end].receive(0, copy));
        },
      }),
  );
  let isOver = false;
  const talked = talk(client).finally(() => (isOver = true));
  talked.catch(() => {});
  while (!isOver) {
    await plant.advance(5);
    clock.advanceTo(clock.nowUs + 5000);
  }
  await talked;
  const seeds = [...sent];
  for (const end of ends) end.stop();
  return seeds;
}
