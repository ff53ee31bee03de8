// Logical ports and global variables.
import { type Address, parseAddress, pointName } from "@fieldloom/core/internal";
import { fail } from "../errors.js";
import type { ProgramEntry } from "../schema.js";
import type { Builder } from "./builder.js";

/** A C200H's bit: three digits of word, and two of bit. */
export const C200H_BIT = /^\d{3}(0\d|1[0-5])$/;

export function declarePorts(builder: Builder, ports: Record<string, string>): void {
  const { layout, ports: table = new Map<string, Address>() } = builder.context;
  const isBit = (name: string): boolean => C200H_BIT.test(name);
  const declare = (name: string, find: () => Address): void => {
    const address = table.get(name) ?? builder.attempt(["ports", name], find);
    if (address) builder.ports.set(name, address);
    else builder.broken.add(name);
  };
  for (const [name, text] of Object.entries(ports).filter(([name]) => !isBit(name))) {
    builder.declare(["ports", name], name);
    declare(name, () => parseAddress(text, layout));
  }
  for (const [name, address] of table) builder.ports.set(name, address);
  // A C200H's bit may stand for a named port, so that a station's table holds for a net's translation too.
  for (const [name, text] of Object.entries(ports).filter(([name]) => isBit(name)))
    declare(name, () => builder.address(text.normalize("NFKC").trim()));
}

/** The single words of a range of word devices. */
export function wordsOf(
  builder: Builder,
  { device, firstBit, bits, text }: Address,
  type: string,
): Address[] {
  if (device.bitsPerPoint !== 16 || bits % 16 !== 0)
    fail(`${text} is not whole registers; write it like D10..D11`);
  return Array.from({ length: bits / 16 }, (_, index) =>
    parseAddress(`${pointName(device, firstBit / 16 + index)}:${type}`, builder.context.layout),
  );
}

function pairOf(builder: Builder, text: string): [value: Address, stamp: Address] {
  const range = builder.address(text);
  if (range.bits !== 32)
    fail(`${range.text} is not two registers; a value and its stamp go together, as in W0..W1`);
  return [wordsOf(builder, range, "i16")[0], wordsOf(builder, range, "u16")[1]];
}

export function declareGlobals(builder: Builder, globals: NonNullable<ProgramEntry["globals"]>): void {
  const taken = new Set<string>();
  const claim = (text: string): [Address, Address] => {
    const pair = pairOf(builder, text);
    for (const word of pair.map((address) => address.text.split(":")[0])) {
      if (taken.has(word)) fail(`${word} carries a global already; give each copy registers of its own`);
      taken.add(word);
    }
    return pair;
  };
  for (const [name, entry] of Object.entries(globals)) {
    const path = ["globals", name];
    builder.declare(path, name);
    if (typeof entry !== "object") {
      builder.names.set(name, builder.variable(name, entry));
      continue;
    }
    const [own] = builder.each([...path, "own"], entry.own, (text) => {
      const pair = claim(text);
      for (const address of pair) builder.writes(address);
      return pair;
    });
    const others = builder.each([...path, "others"], entry.others, (text) => {
      const pair = claim(text);
      for (const address of pair) builder.context.requireFed?.(address);
      return pair;
    });
    if (entry.others.length === 0)
      builder.problem([...path, "others"], "name another station's two registers");
    const shared = own && { address: own[0], shared: { stamp: own[1], others } };
    builder.names.set(name, builder.add({ name, type: "number", ...shared }));
  }
}
