// An operation in words and fields, alike for 1C and 1E.
import type { FieldValue } from "@fieldloom/core/internal";
import { pointText } from "../devices.js";
import { countOf, type Operation, type Values } from "../operation.js";

const VALUES_IN_SUMMARY = 8;

export const valuesText = (values: Values): string =>
  values.slice(0, VALUES_IN_SUMMARY).join(" ") + (values.length > VALUES_IN_SUMMARY ? " ..." : "");

export function operationText(operation: Operation): string {
  const count = countOf(operation);
  const parts: string[] = [operation.kind];
  if ("unit" in operation)
    parts.push(`${count || "the registered"} ${operation.unit}${count === 1 ? "" : "s"}`);
  else if (count > 0) parts.push(`${count} byte${count === 1 ? "" : "s"}`);
  if ("head" in operation) parts.push(`at ${pointText(operation.head)}`);
  if ("points" in operation) parts.push(`at ${operation.points.map(pointText)}`);
  if ("module" in operation) parts.push(`at ${operation.address} of module ${operation.module}`);
  if ("isOn" in operation) parts.push(operation.isOn ? "on" : "off");
  return parts.join(" ");
}

/** By name, in the order of the wire. */
export function operandsOf(operation: Operation): [string, FieldValue][] {
  const operands: [string, FieldValue][] = [];
  if ("head" in operation) operands.push(["head", pointText(operation.head)]);
  if ("address" in operation) operands.push(["address", operation.address]);
  if (countOf(operation) > 0) operands.push(["count", countOf(operation)]);
  if ("module" in operation) operands.push(["module", operation.module]);
  if ("points" in operation) operands.push(["points", operation.points.map(pointText)]);
  if ("values" in operation) operands.push(["values", operation.values]);
  if ("isOn" in operation) operands.push(["on", operation.isOn]);
  return operands;
}

export const requestText = (operation: Operation): string =>
  operationText(operation) + ("values" in operation ? `: ${valuesText(operation.values)}` : "");
