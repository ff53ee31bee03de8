import { FieldloomError, upperHex, type WholeCheck, wholeCheck } from "@fieldloom/core/internal";

/** Why a module or a CPU turned a request down. */
export type Refusal =
  | "bad-address"
  | "bad-pc-number"
  | "cpu-unavailable"
  | "refused"
  | "request-damaged"
  | "run-refused"
  | "write-refused";

/** The `code` of a `ComputerLinkError`. */
export type ErrorCode =
  | Refusal
  | "bad-option"
  | "bad-reply"
  | "bad-request"
  | "line-down"
  | "no-response"
  | "outcome-unknown"
  | "partly-written"
  | "queue-full"
  | "stopped";

/** After any code but `outcome-unknown` and `partly-written`, the PLC is unchanged. */
export class ComputerLinkError extends FieldloomError {
  override readonly name: string = "ComputerLinkError";
  declare readonly code: ErrorCode;
  /** The module's own code, where it sent one. A 1E end code of 5BH has its detail as the low byte: 5B10H. */
  readonly deviceCode: number | undefined;

  constructor(
    code: ErrorCode,
    message: string,
    details: { station?: number; deviceCode?: number; cause?: unknown } = {},
  ) {
    super(code, message, { layer: "computer-link", station: details.station, cause: details.cause });
    this.deviceCode = details.deviceCode;
  }
}

export const requireWhole: WholeCheck = wholeCheck(
  (message) => new ComputerLinkError("bad-request", message),
);
export const wholeOption: WholeCheck = wholeCheck((message) => new ComputerLinkError("bad-option", message));

export const NAK = {
  writeRefused: 0x00,
  sum: 0x02,
  protocol: 0x03,
  area: 0x06,
  character: 0x07,
  cpu: 0x08,
  pcNumber: 0x10,
  remote: 0x18,
} as const;

export const END = {
  command: 0x50,
  notHex: 0x54,
  writeRefused: 0x55,
  device: 0x56,
  count: 0x57,
  head: 0x58,
  /** A detail byte follows. */
  detailed: 0x5b,
  timer: 0x60,
  cpu: 0x5b08,
  pcNumber: 0x5b10,
  remote: 0x5b18,
} as const;

type Meaning = readonly [Refusal, string];

const WRITE_REFUSED: Meaning = [
  "write-refused",
  "writing is refused; check the module's switch for writing in RUN",
];
const NO_CPU: Meaning = ["cpu-unavailable", "the module cannot get at the CPU's data"];
const PC_NUMBER: Meaning = ["bad-pc-number", "no station of the data link answers to this PC number"];
const REMOTE: Meaning = ["run-refused", "remote RUN or STOP is refused"];

const NAKS: Readonly<Record<number, Meaning>> = {
  [NAK.writeRefused]: WRITE_REFUSED,
  1: ["request-damaged", "parity error; check the character format"],
  [NAK.sum]: ["request-damaged", "wrong sum; check the sum setting, and look for noise"],
  [NAK.protocol]: ["request-damaged", "protocol error; check the protocol format and the sum setting"],
  4: ["request-damaged", "framing error; check the baud rate and the character format"],
  5: ["request-damaged", "overrun; try a lower baud rate"],
  [NAK.area]: ["bad-address", "this CPU has no such device, count or command"],
  [NAK.character]: ["request-damaged", "the request has a character that does not belong"],
  [NAK.cpu]: NO_CPU,
  [NAK.pcNumber]: PC_NUMBER,
  [NAK.remote]: REMOTE,
};

const ENDS: Readonly<Record<number, Meaning>> = {
  [END.command]: ["refused", "no such command; check whether the module is set to binary or ASCII"],
  [END.notHex]: ["refused", "the request is not hexadecimal text; the module is set to ASCII"],
  [END.writeRefused]: WRITE_REFUSED,
  [END.device]: ["bad-address", "this CPU has no such device"],
  [END.count]: ["bad-address", "too many points, or they run past the device's end"],
  [END.head]: ["bad-address", "the first point is outside the device, or off a word's boundary"],
  [END.timer]: ["refused", "the CPU did not finish in time"],
  [END.cpu]: NO_CPU,
  [END.pcNumber]: PC_NUMBER,
  [END.remote]: REMOTE,
};

/** These leave it open whether the CPU had the request before the module gave up on it. */
export const isInconclusive = ({ deviceCode }: ComputerLinkError): boolean =>
  deviceCode === NAK.cpu || deviceCode === END.cpu || deviceCode === END.timer;

export function refusalOf(frame: "1c" | "1e", deviceCode: number, station?: number): ComputerLinkError {
  const [code, text] = (frame === "1c" ? NAKS : ENDS)[deviceCode] ?? ["refused", "see the module's manual"];
  const label = frame === "1c" ? "NAK" : "end code";
  return new ComputerLinkError(code, `${label} ${upperHex(deviceCode, 2)}: ${text}`, { station, deviceCode });
}
