// A tag as an MMS variable.
import {
  FieldloomError,
  parseAddress,
  pointName,
  type Sample,
  type Value,
  type ValueType,
} from "@fieldloom/core";
import type { AccessResult, DataAccessError, MmsData, MmsType, VmdVariable } from "@fieldloom/mms";
import type { Plant, Tag } from "@fieldloom/plant";

/** BCD is served as the number that it stands for, since few clients know MMS's own BCD type. */
const TYPES: Record<Exclude<ValueType, "text">, MmsType> = {
  bit: { type: "boolean" },
  u8: { type: "unsigned", size: 8 },
  i16: { type: "integer", size: 16 },
  u16: { type: "unsigned", size: 16 },
  i32: { type: "integer", size: 32 },
  u32: { type: "unsigned", size: 32 },
  f32: { type: "floating-point", size: 32, exponentSize: 8 },
  f64: { type: "floating-point", size: 64, exponentSize: 11 },
  bcd16: { type: "unsigned", size: 16 },
  bcd32: { type: "unsigned", size: 32 },
};

const WRITE_ERRORS: Record<string, DataAccessError> = {
  "bad-value": "object-value-invalid",
  "read-only": "object-access-denied",
  "station-unavailable": "temporarily-unavailable",
  // From a real PLC. Any other of its errors leaves the outcome unknown, which is a hardware fault.
  "write-refused": "object-access-denied",
  "bad-address": "object-access-unsupported",
  "bad-pc-number": "temporarily-unavailable",
  busy: "temporarily-unavailable",
  "line-down": "temporarily-unavailable",
  "no-response": "temporarily-unavailable",
};

function typeOf({ type, length }: Tag): MmsType {
  if (type === "text") return { type: "visible-string", size: -(length ?? 0) };
  return length === undefined ? TYPES[type] : { type: "array", length, of: TYPES[type] };
}

function toData(type: MmsType, value: Value): MmsData {
  if (type.type === "array")
    return { type: "array", value: (value as readonly Value[]).map((item) => toData(type.of, item)) };
  return (
    type.type === "floating-point" ? { type: type.type, value, size: type.size } : { type: type.type, value }
  ) as MmsData;
}

const toValue = (data: MmsData): Value =>
  (data.type === "array" ? data.value.map(toValue) : data.value) as Value;

/** Elements of a range by their own address, unless two share a point, as bytes in a register do. */
function partsOf(plant: Plant, tag: Tag): ((index: number, count?: number) => Tag) | undefined {
  if (tag.length === undefined || tag.type === "text") return undefined;
  const [station, written] = tag.address.split("/");
  const { device, firstBit, bits, type, highFirst } = parseAddress(written, plant.layout(station));
  const stride = bits / tag.length / device.bitsPerPoint;
  if (!Number.isInteger(stride)) return undefined;
  const point = (element: number, offset = 0): string =>
    pointName(device, firstBit / device.bitsPerPoint + element * stride + offset);
  return (index, count) =>
    plant.tag(
      `${station}/${point(index)}${count ? `..${point(index + count, -1)}` : ""}:${type}${highFirst ? ":high-first" : ""}`,
    );
}

/** `mayWrite` is false for the parts of a tag that is read-only, whatever their own addresses allow. */
export function variableOf(plant: Plant, tag: Tag, mayWrite = true): VmdVariable {
  const type = typeOf(tag);
  const parts = partsOf(plant, tag);
  const resultOf = ({ quality, value }: Sample<Value>): AccessResult =>
    quality === "good"
      ? toData(type, value)
      : { type: "failure", error: quality === "stale" ? "temporarily-unavailable" : "hardware-fault" };
  const refused = (error: unknown): DataAccessError => {
    if (error instanceof FieldloomError && Object.hasOwn(WRITE_ERRORS, error.code))
      return WRITE_ERRORS[error.code];
    if (error instanceof FieldloomError && error.layer === "computer-link") return "hardware-fault";
    throw error;
  };
  const isAddress = tag.name === tag.address;
  return {
    type,
    read: () => resultOf(tag.read()),
    write:
      mayWrite && tag.writable
        ? (data) => tag.write(toValue(data)).then(() => undefined, refused)
        : undefined,
    watch: (listener) => {
      const subscription = tag.subscribe((sample) => listener(resultOf(sample)));
      return () => subscription.unsubscribe();
    },
    part:
      parts &&
      ((index, count) => variableOf(plant, parts(index, count), mayWrite && (isAddress || tag.writable))),
  };
}
