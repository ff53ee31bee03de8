import { checkValue, type KeyPath, type Place, parseDurationUs, placeText } from "@fieldloom/core/internal";
import { z } from "zod";
import { attempt, type Reporter, validate } from "../file/validate.js";
import { folded, nameProblem, standardName, unknownName } from "../names.js";
import { rangeOf, type Scale } from "../scale.js";
import type { Checker } from "./checker.js";
import type { PlantModel, TagModel } from "./model.js";
import { type TagEntry, tagSchema } from "./schema.js";

function periodUs(source: Reporter, path: KeyPath, text: string): number | undefined {
  const us = attempt(source, path, () => parseDurationUs(text));
  if (us === undefined || (us >= 10e3 && us <= 3600e6)) return us;
  source.problem(path, "a scan group's period is 10ms to 1h");
  return undefined;
}

export function checkScanGroup(checker: Checker, name: string, entry: unknown): void {
  const path = ["scanGroups", name];
  const problem = nameProblem(name);
  if (problem) checker.source.problem(path, problem);
  const text = validate(checker.source, path, z.string(), typeof entry === "number" ? String(entry) : entry);
  checker.model.scanGroups.set(
    name,
    (text === undefined ? undefined : periodUs(checker.source, path, text)) ?? 0,
  );
}

/** A name begins with a letter, so it is never taken for a period. */
function scanUsOf(
  source: Reporter,
  { scanGroups }: PlantModel,
  path: KeyPath,
  written: string,
): number | undefined {
  const name = standardName(written);
  if (/^\d/.test(name)) return periodUs(source, path, name);
  const found = scanGroups.has(name)
    ? name
    : [...scanGroups.keys()].find((known) => folded(known) === folded(name));
  if (found === undefined) {
    const remedy = 'list it under "scanGroups" in the plant file, or give a period such as 100ms';
    source.problem(path, `${unknownName("scan group", name, scanGroups.keys())} (${remedy})`);
  }
  return scanGroups.get(found ?? name);
}

/** The type and the word order may stand in the address or beside it. */
function placeOf(
  checker: Checker,
  source: Reporter,
  path: KeyPath,
  tag: TagEntry,
  home?: string,
): Place | undefined {
  const at = (key: string, text: string): Place | undefined =>
    checker.place([...path, key], text, home, source);
  const place = at("address", tag.address);
  if (place === undefined || (tag.type === undefined && tag.wordOrder === undefined)) return place;
  const [, saidType, saidOrder] = standardName(tag.address)
    .toLowerCase()
    .split(/(?:(?<! ) +)?: */);
  const { type = place.address.type, wordOrder = saidOrder } = tag;
  const [isOtherType, point] = [type !== place.address.type, placeText(place).split(":")[0]];
  if (saidType !== undefined && isOtherType) {
    source.problem([...path, "type"], `the address says ${saidType}; give the type once`);
    return undefined;
  }
  if (saidOrder !== undefined && wordOrder !== saidOrder) {
    source.problem([...path, "wordOrder"], `the address says ${saidOrder}; give the word order once`);
    return undefined;
  }
  const typed = isOtherType ? at("type", `${point}:${type}`) : place;
  return typed && wordOrder === "high-first" ? at("wordOrder", `${point}:${type}:high-first`) : typed;
}

function scaleProblem(scale: NonNullable<TagEntry["scale"]>, { address }: Place): string | undefined {
  const { raw, scaled, factor, offset } = scale;
  const hasSlope = factor !== undefined || offset !== undefined;
  if (hasSlope ? raw || scaled : !(raw && scaled))
    return 'a scale has either both "raw" and "scaled", or "factor" and "offset"';
  if (factor === 0) return "a scale's factor cannot be 0";
  if (!raw || !scaled) return undefined;
  if (raw[0] === raw[1] || scaled[0] === scaled[1]) return "the two ends of a scale must differ";
  if (!Number.isFinite((raw[1] - raw[0]) * (scaled[1] - scaled[0]))) return "the scale's ends are too large";
  try {
    for (const end of raw) checkValue(address.isRange ? { ...address, isRange: false } : address, end);
  } catch (error) {
    return `the raw ends must fit the type: ${(error as Error).message}`;
  }
  return undefined;
}

/** Its amount in scaled units, and its standard form. */
function deadbandOf(
  source: Reporter,
  path: KeyPath,
  written: number | string,
  scale?: Scale,
): [number, number | string] {
  if (typeof written === "number" && written >= 0) return [written + 0, written + 0];
  const [, digits, percent] =
    /^((?:\d*\.)?\d+(?:e[-+]?\d+)?) ?(%?)$/i.exec(standardName(String(written))) ?? [];
  const [size, range] = [Number(digits), rangeOf(scale)];
  if (!Number.isFinite(size) || (percent && size > 100))
    source.problem(path, `a deadband is a number from 0 up, or 0% to 100%, not ${written}`);
  else if (percent && !range)
    source.problem(path, "a deadband in % needs a scale that has raw and scaled ends");
  return percent && range ? [((range[1] - range[0]) * size) / 100, `${size}%`] : [size, size];
}

const freeText = (text: string | undefined): string | undefined => text?.replace(/\r\n?/g, "\n") || undefined;

/** Adds the tag to the model. `home` is the station of an address that names none. */
export function checkTag(
  checker: Checker,
  name: string,
  written: unknown,
  source: Reporter = checker.source,
  home?: string,
): TagModel | undefined {
  const { model } = checker;
  const path = ["tags", name];
  const problem = nameProblem(name);
  if (problem) source.problem(path, problem);
  const tag =
    typeof written === "string" ? { address: written } : validate(source, path, tagSchema, written ?? {});
  const place = tag && placeOf(checker, source, path, tag, home);
  if (!tag || !place) return undefined;
  const { access } = tag;
  const { type } = place.address;
  const isNumber = type !== "bit" && type !== "text";
  for (const key of ["scale", "deadband"] as const) {
    // Lists often fill a whole column with a deadband of 0.
    if (!isNumber && tag[key])
      source.problem([...path, key], `a ${key} applies to numbers, and ${name} is a ${type}`);
  }
  const wrongScale = isNumber && tag.scale && scaleProblem(tag.scale, place);
  if (wrongScale) source.problem([...path, "scale"], wrongScale);
  const scale = (tag.scale &&
    (tag.scale.raw ? tag.scale : { ...tag.scale, factor: tag.scale.factor ?? 1 })) as Scale | undefined;
  if (access === "read-write") attempt(source, [...path, "access"], () => model.requireUndriven(place));
  // To open a scaled tag's address too would let a raw write pass its limits.
  if (access === "read-write" && !scale) model.writable.add({ place });
  const [deadband, writtenDeadband] =
    tag.deadband === undefined || wrongScale
      ? []
      : deadbandOf(source, [...path, "deadband"], tag.deadband, scale);
  const scanGroup = tag.scanGroup === undefined ? undefined : standardName(tag.scanGroup);
  const scanUs =
    scanGroup === undefined ? undefined : scanUsOf(source, model, [...path, "scanGroup"], scanGroup);
  const checked = {
    name,
    place,
    access,
    description: freeText(tag.description),
    scale: checker.shared(scale),
    units: checker.shared(freeText(tag.units)),
    deadband,
    scanUs,
    writtenDeadband,
    scanGroup: checker.shared(scanGroup),
  };
  model.tags.set(name, checked);
  return checked;
}

/** What a plant file must say to get this tag, in standard form. */
export function entryOf(tag: TagModel): TagEntry {
  const { place, access, scale, units, writtenDeadband: deadband, scanGroup, description } = tag;
  return { address: placeText(place), access, scale, units, deadband, scanGroup, description } as TagEntry;
}
