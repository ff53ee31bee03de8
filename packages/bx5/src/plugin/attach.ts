import type { AttachContext, AttachedNetwork, Member, MemberStatus, Passage } from "@fieldloom/core/internal";
import { FAULT_TEXT } from "../errors.js";
import { ReceiverMachine } from "../receiver/machine.js";
import { Outputs } from "../receiver/outputs.js";
import { SenderMachine } from "../sender/machine.js";
import { lampOf } from "../unit.js";
import type { PlannedLink, PlannedUnit } from "./plan.js";
import { Provenance } from "./provenance.js";

/** A unit that this process plays. */
interface Hosted extends Member {
  readonly view: SenderMachine | Outputs;
}

const LAMP_BITS = { dark: 0b00, green: 0b01, red: 0b10 } as const;

/** Returns a function that shows the unit's state on its lamp and error output. */
function indicators(unit: PlannedUnit, view: Hosted["view"], context: AttachContext): () => void {
  const [lamp, errorOutput] = [context.span(unit.lamp), context.span(unit.errorOutput)];
  const show = (colour: keyof typeof LAMP_BITS): void => {
    lamp.write(LAMP_BITS[colour]);
    errorOutput.write(Number(colour === "red"));
  };
  // A program may scan before a real line has had its first try, and must not find the link healthy.
  show("red");
  return () => show(lampOf(view.state));
}

function attachSender(link: PlannedLink, context: AttachContext): SenderMachine {
  const sender = new SenderMachine(link);
  context.followOutputs(link.sender.terminals, link.onFault, (value) => {
    sender.inputs = value;
  });
  sender.onUpdate = indicators(link.sender, sender, context);
  return sender;
}

function attachReceiver(
  link: PlannedLink,
  sender: SenderMachine | undefined,
  context: AttachContext,
): Hosted {
  const outputs = new Outputs(link.onFault === "hold");
  const span = context.span(link.receiver.terminals);
  const inflow = context.inflow(link.receiver.terminals, link.sender.terminals);
  const show = indicators(link.receiver, outputs, context);
  const provenance = sender && new Provenance(sender, context.span(link.sender.terminals), context);
  outputs.onUpdate = () => {
    const { value } = outputs;
    const flaw = outputs.flaw ?? provenance?.doubt(value);
    span.write(value);
    if (flaw) inflow.lost(flaw);
    else inflow.arrived(provenance?.ageUs(value) ?? 0);
    show();
  };
  return { station: link.receiver.name, endpoint: new ReceiverMachine(link, outputs), view: outputs };
}

function statusOf({ station, view }: Hosted): MemberStatus {
  const { state, fault } = view;
  const role = view instanceof Outputs ? "receiver" : "sender";
  const detail = [role, `lamp ${lampOf(state)}`, fault && FAULT_TEXT[fault]].filter(Boolean).join(", ");
  return { name: station, state, healthy: state === "online", detail };
}

/** Reads both lamps where it can, as a maintainer would. `units` has the sender first. */
function diagnose(units: readonly Hosted[]): string | undefined {
  const unpowered = units.find(({ view }) => view.state === "off");
  if (unpowered) return `${unpowered.station} has no power`;
  const failed = units.findLast(({ view }) => view.state === "error");
  if (failed?.view.fault === undefined) return undefined;
  if (units.length === 2 && units[1].view.state === "online") {
    return `data reaches ${units[1].station}, but its replies do not reach ${failed.station}`;
  }
  return `${failed.station}: ${FAULT_TEXT[failed.view.fault]}`;
}

/** The way of the data, and that of the replies. A receiver in error sends none, so then nothing tests their way. */
function passages(units: readonly Hosted[]): Passage[] {
  const sender = units.find(({ view }) => view instanceof SenderMachine)?.view;
  const receiver = units.find(({ view }) => view instanceof Outputs)?.view;
  if (sender?.state === "online") return ["active", "active"];
  const isDeaf = (view: Hosted["view"] | undefined): boolean => view?.state === "error";
  if (receiver?.state === "online") return ["active", isDeaf(sender) ? "broken" : "unknown"];
  if (isDeaf(receiver)) return [receiver?.fault === "no-signal" ? "broken" : "suspect", "unknown"];
  return isDeaf(sender) ? ["suspect", "suspect"] : ["unknown", "unknown"];
}

export function attachLink(link: PlannedLink, context: AttachContext): AttachedNetwork {
  const sender = context.hosts(link.sender.name) ? attachSender(link, context) : undefined;
  const units: Hosted[] = sender ? [{ station: link.sender.name, endpoint: sender, view: sender }] : [];
  if (context.hosts(link.receiver.name)) units.push(attachReceiver(link, sender, context));
  return {
    members: units,
    buffers: new Map(),
    status: () => ({ stations: units.map(statusOf), diagnosis: diagnose(units), forward: passages(units) }),
  };
}
