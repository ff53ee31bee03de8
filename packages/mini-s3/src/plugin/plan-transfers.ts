import type { KeyPath, Place, PlanContext } from "@fieldloom/core/internal";
import { isQueue, MAX_WORDS } from "../wire/message.js";
import type { PlannedTransfer, PlannedUnit } from "./loop.js";
import type { LoopConfig, TransferConfig } from "./schema.js";
import type { Home } from "./unit-memory.js";

/** One relay of the master's CPU. */
export function planRelay(path: KeyPath, text: string, cpu: Home, context: PlanContext): Place | undefined {
  const place = context.place(path, text, cpu.name);
  if (place === undefined) return undefined;
  if (place.station === cpu.name && place.address.bits === 1 && place.address.device.bitsPerPoint === 1)
    return place;
  context.problem(path, `"${text}" must be one relay of ${cpu.name}, such as M100 or X100`);
  return undefined;
}

/** Whether a TO on a timer keeps any of these words of a terminal up. Nothing else may write them. */
export function isMirrored(
  transfers: readonly PlannedTransfer[],
  unit: PlannedUnit,
  word: number,
  count: number,
): boolean {
  return transfers.some(({ command, unit: target, remote, trigger }) => {
    if (command !== "to" || trigger || target !== unit || !remote) return false;
    const { firstBit, bits } = remote.address;
    return word * 16 < firstBit + bits && firstBit < (word + count) * 16;
  });
}

const stationOf = (text: string): string => text.normalize("NFKC").split("/")[0].trim().toLowerCase();

export function planTransfer(
  path: KeyPath,
  transfer: TransferConfig,
  { cpu, units, config }: { cpu: Home; units: readonly PlannedUnit[]; config: LoopConfig },
  context: PlanContext,
): PlannedTransfer | undefined {
  const fail = (message: string, ...keys: string[]): undefined =>
    void context.problem([...path, ...keys], message);
  // The key that names the terminal is also the name of the instruction.
  const command = (["from", "to"] as const).find((key) =>
    config.units.some(({ name, terminal }) => terminal && stationOf(name) === stationOf(transfer[key])),
  );
  if (command === undefined) return fail(`a transfer runs between ${cpu.name} and a terminal of this loop`);
  const unit = units.find(({ name }) => stationOf(name) === stationOf(transfer[command]));
  if (unit === undefined) return undefined;
  const { terminal } = unit.shape;
  const queues = isQueue(terminal);
  const localKey = command === "from" ? "to" : "from";

  if (terminal === "bar-code" && command === "to")
    return fail(`${unit.name} is a bar-code reader; it takes no data`);
  if (queues === transfer[command].normalize("NFKC").includes("/")) {
    const remedy = queues
      ? `has no addresses; write just "${unit.name}"`
      : `needs its words, like ${unit.name}/D0..D3`;
    return fail(`a ${terminal} terminal ${remedy}`, command);
  }
  const remote = queues ? undefined : context.place([...path, command], transfer[command]);
  const local = context.place([...path, localKey], transfer[localKey], cpu.name);
  const trigger =
    transfer.when === undefined ? undefined : planRelay([...path, "when"], transfer.when, cpu, context);
  const everyUs = context.durationUs([...path, "every"], transfer.every ?? "100ms");
  if (
    transfer.when === undefined &&
    (terminal === "byte-stream" || (terminal === "id-plate" && command === "to"))
  ) {
    fail(
      `add "when" with a request relay: on a timer, data for or from ${unit.name} would be repeated or overwritten`,
    );
  }
  if (!local || (!queues && !remote) || everyUs === undefined) return undefined;

  const words = local.address.bits / 16;
  if (local.station !== cpu.name)
    return fail(`the other end of a transfer is in the master, ${cpu.name}`, localKey);
  if (!Number.isInteger(words) || words > MAX_WORDS || words < (queues ? 2 : 1)) {
    return fail(`a transfer moves ${queues ? 2 : 1} to ${MAX_WORDS} whole words`, localKey);
  }
  if (remote && (remote.address.device.name !== "D" || remote.address.bits !== local.address.bits)) {
    return fail(
      `${unit.name}'s end must be ${words} of its D registers, to match ${local.address.text}`,
      command,
    );
  }
  if (
    remote &&
    !context.canCopy(path, ...((command === "from" ? [remote, local] : [local, remote]) as [Place, Place]))
  )
    return undefined;
  if (command === "from") context.claim([...path, "to"], local, "driven");
  else if (remote && !trigger) context.claim([...path, "to"], remote, "driven");
  if (trigger) context.claim([...path, "when"], trigger, "shared");
  return { command, unit, remote, local, trigger, everyUs };
}
