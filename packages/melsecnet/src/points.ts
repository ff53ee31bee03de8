// The points in a link frame's body, which only the link's parameters can tell apart.
import type { Field } from "@fieldloom/core/internal";
import { Transients } from "./link/transients.js";
import {
  type Area,
  areaText,
  bytesOf,
  downFlows,
  type LinkParameters,
  sharedFlows,
  upFlows,
} from "./parameters.js";
import { type Frame, HEAD_BYTES, MAP_BYTES, readU16 } from "./wire/frame.js";

/** As the master names them. */
function areasOf({ kind, to, from }: Frame, parameters: LinkParameters): Area[] {
  const shared = (station: number): Area[] => sharedFlows(parameters, station).map(({ source }) => source);
  if (kind === "scan") return shared(0);
  const slave = parameters.slaves[(kind === "poll" ? to : from) - 1];
  if (slave === undefined) return [];
  if (kind === "poll") return downFlows(slave).map(({ source }) => source);
  return kind === "data" ? [...shared(from), ...upFlows(slave).map(({ target }) => target)] : [];
}

/** A field of words for each range, and none if the body has not the size that the parameters give it. */
export function pointFields(frame: Frame, parameters: LinkParameters): Field[] {
  const { kind, body } = frame;
  let at = kind === "scan" ? MAP_BYTES : Number(kind === "data");
  const fields = areasOf(frame, parameters).map((area) => {
    const [start, length] = [at, bytesOf(area)];
    at += length;
    const value = Array.from({ length: length / 2 }, (_, word) => readU16(body, start + 2 * word));
    return { name: areaText(area), value, offset: HEAD_BYTES + start, length };
  });
  return (kind === "scan" ? at === body.length : Transients.fits(body, at)) ? fields : [];
}
