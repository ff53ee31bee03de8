import type { Quality } from "@fieldloom/core/internal";
import { usageError } from "../errors.js";

/** A value as JSON holds it. */
export type Plain = boolean | number | string | readonly Plain[] | { readonly [name: string]: Plain };

/** A reading that is not good has no value, so that an error can never pass for one. */
export type Reading = { readonly address: string } & (
  | { readonly quality: "good"; readonly value: Plain }
  | { readonly quality: Exclude<Quality, "good">; readonly reason: string }
);

export interface Entry {
  readonly kind: string;
  readonly name: string;
  readonly detail?: string;
}

/** What `read`, `write`, `watch` and `browse` need of a protocol. */
export interface Device {
  /** One reading for each address, in order. */
  read(addresses: readonly string[]): Promise<Reading[]>;
  /** Takes values as they were typed, and checks them all first. Returns, for each, why it was refused. */
  write(pairs: readonly (readonly [address: string, value: string])[]): Promise<(string | undefined)[]>;
  /** Goes on until the device is closed. */
  watch(
    addresses: readonly string[],
    intervalMs: number,
    listener: (reading: Reading) => void,
  ): Promise<void>;
  browse?(scope: string | undefined, withTypes: boolean): Promise<Entry[]>;
  close(): Promise<void>;
}

export type Open = (
  url: string,
  options: { readonly timeoutMs: number; readonly signal: AbortSignal },
) => Promise<Device>;

/** The only place that names the schemes. Each loads when it is used. */
const SCHEMES: Record<string, () => Promise<{ open: Open }>> = {
  mms: () => import("./mms.js"),
  mmss: () => import("./mms.js"),
  "computer-link": () => import("./plc.js"),
  "1e": () => import("./plc.js"),
};

export const openDevice: Open = async (url, options) => {
  const scheme = url.split(":")[0].toLowerCase();
  if (Object.hasOwn(SCHEMES, scheme)) return (await SCHEMES[scheme]()).open(url, options);
  throw usageError(
    `a URL begins with one of ${Object.keys(SCHEMES)
      .map((name) => `${name}:`)
      .join(" ")}, like mms://127.0.0.1:10102`,
  );
};
