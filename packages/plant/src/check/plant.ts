import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { cpuLayout, type KeyPath, type Place } from "@fieldloom/core";
import { z } from "zod";
import type { Source } from "../file/source.js";
import { attempt, requireVersion, validate } from "../file/validate.js";
import { nameProblem } from "../names.js";
import { PROTOCOLS } from "../protocols.js";
import { Checker } from "./checker.js";
import type { PlantModel } from "./model.js";
import { checkNetwork } from "./networks.js";
import { LIMITS, outlineSchema, stationSchema, tagSchema } from "./schema.js";
import { checkServer, type ServerSchema } from "./servers.js";
import { checkWires } from "./wires.js";

const OTHER_CPUS = PROTOCOLS.flatMap(({ cpus = [] }) => cpus);

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function checkStation(checker: Checker, name: string, entry: unknown): void {
  const { source } = checker;
  const path = ["stations", name];
  const station = validate(source, path, stationSchema, entry ?? {});
  const layout = station && attempt(source, [...path, "cpu"], () => cpuLayout(station.cpu, OTHER_CPUS));
  const scanUs =
    station?.scanTime === undefined ? undefined : checker.durationUs([...path, "scanTime"], station.scanTime);
  if (scanUs !== undefined && scanUs < 1000)
    source.problem([...path, "scanTime"], "a scan time is at least 1ms");
  const program = station?.program === undefined ? undefined : resolve(dirname(source.file), station.program);
  if (program !== undefined && !(/\.[cm]?[jt]s$/.test(program) && isFile(program))) {
    source.problem(
      [...path, "program"],
      `there is no .ts or .js file at ${program}; paths start from this file's folder`,
    );
  }
  checker.addStation(path, name, layout, { program, scanUs });
}

function allowWrites({ source, model }: Checker, path: KeyPath, place: Place): void {
  attempt(source, path, () => model.requireUndriven(place));
  model.writable.add({ place });
}

function checkTag(checker: Checker, name: string, entry: unknown): void {
  const { source, model } = checker;
  const path = ["tags", name];
  const problem = nameProblem(name);
  if (problem) source.problem(path, problem);
  const tag = typeof entry === "string" ? { address: entry } : validate(source, path, tagSchema, entry ?? {});
  let place = tag && checker.place([...path, "address"], tag.address);
  if (!tag || !place) return;
  if (tag.wordOrder === "high-first" && !place.address.highFirst) {
    const typed = place.address.text.includes(":")
      ? tag.address
      : `${tag.address.split(":")[0]}:${place.address.type}`;
    place = checker.place([...path, "wordOrder"], `${typed}:high-first`);
  } else if (tag.wordOrder === "low-first" && place.address.highFirst) {
    source.problem([...path, "wordOrder"], "the address says high-first; give the word order once");
  }
  if (!place) return;
  if (tag.access === "read-write") allowWrites(checker, [...path, "access"], place);
  model.tags.set(name, { name, place, access: tag.access, description: tag.description });
}

/** Throws a `FileError` with every problem that can be found. */
export function checkPlant(source: Source, servers: readonly ServerSchema[] | undefined): PlantModel {
  requireVersion(source);
  const outline = validate(source, [], outlineSchema, source.value);
  if (outline === undefined) source.throwIfWrong();
  const { stations = {}, networks = {}, wires = [], tags = {}, writable = [], serve = {} } = outline ?? {};
  for (const [key, section] of Object.entries({ stations, networks, tags })) {
    const limit = LIMITS[key as keyof typeof LIMITS];
    if (Object.keys(section).length <= limit) continue;
    source.problem([key], `the plant has more than the limit of ${limit} ${key}`);
    source.throwIfWrong();
  }
  if (Object.keys(stations).length === 0 && Object.keys(networks).length === 0)
    source.problem(["stations"], 'a plant needs at least one CPU under "stations"');

  const checker = new Checker(source);
  for (const [name, entry] of Object.entries(stations)) checkStation(checker, name, entry);
  for (const [name, entry] of Object.entries(networks)) checkNetwork(checker, name, entry);
  checkWires(checker, wires);
  for (const [name, entry] of Object.entries(tags)) checkTag(checker, name, entry);
  writable.forEach((entry, index) => {
    const path = ["writable", index];
    const text = validate(source, path, z.string(), entry);
    const place = text === undefined ? undefined : checker.place(path, text);
    if (place) allowWrites(checker, path, place);
  });
  if (servers) for (const [name, entry] of Object.entries(serve)) checkServer(checker, servers, name, entry);
  source.throwIfWrong();
  return checker.model;
}
