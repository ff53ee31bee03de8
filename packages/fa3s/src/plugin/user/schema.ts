import { z } from "zod";
import { formatSchema } from "../format.js";

const MAX_ENTRIES = 64;
const MAX_QUEUE = 64;

const code = z.union([z.int(), z.string()]);
const address = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().describe(description);
const fields = z
  .record(z.string(), z.string())
  .optional()
  .describe("The CPU's address for each field of the pattern.");

const match = z.strictObject({
  pattern: z.string().describe("Fixed text with fields, such as ST,{weight} kg."),
  fields,
  matched: address("A relay that is on while the last message fits the pattern."),
});

const receive = z.strictObject({
  start: z
    .union([code, z.tuple([code, code])])
    .optional()
    .describe(
      "The code or character that begins a message, or the lowest and the highest. Default [0x20, 0x7E].",
    ),
  end: code.optional().describe("The code or character that ends a message."),
  length: z.int().optional().describe("In place of end: the fixed length of a message."),
  limit: z.int().optional().describe("The most bytes in a message. Default: what fits in to, up to 255."),
  timeout: z.string().optional().describe("The longest pause within a message. Default 500ms."),
  staleAfter: z.string().optional().describe("The data turns stale after this long with no message."),
  to: address("The registers that take the bytes."),
  count: address("A register for the number of bytes."),
  status: address("A register for the outcome of each reception."),
  done: address("A relay that each message sets, and that the program resets."),
  queue: z
    .int()
    .min(0)
    .max(MAX_QUEUE)
    .optional()
    .describe("Messages that may wait for done to be reset. Default 0."),
  match: z.array(match).max(MAX_ENTRIES).optional(),
});

const message = z.strictObject({
  pattern: z.string().describe("All that is sent, with its end code."),
  fields,
  when: address("A relay that sends the message as it comes on."),
  every: z.string().optional().describe("In place of when: a period."),
});

const send = z.strictObject({
  messages: z.array(message).min(1).max(MAX_ENTRIES),
  status: address("A register for the outcome of the last message."),
  done: address("A relay that goes off as a message is built, and on when all have been sent."),
});

const device = z.strictObject({
  name: z.string().describe("The station that stands in for the device in simulation."),
  every: z.string().optional().describe("The stand-in sends its text with this period."),
  answers: z.string().optional().describe("The stand-in sends its text on receiving this."),
});

export const userSchema = z.strictObject({
  cpu: z.string().describe("The FA-3S CPU whose serial port this is."),
  device,
  baud: z.int().min(50).max(12e6).optional().describe("Default 9600."),
  format: formatSchema,
  enable: address("A relay. The port works only while it is on. Default: always."),
  receive: receive.optional(),
  send: send.optional(),
});

export type UserConfig = z.infer<typeof userSchema>;
export type ReceiveConfig = z.infer<typeof receive>;
export type SendConfig = z.infer<typeof send>;
