// Other makers' traffic. The captures are not part of the project; MMS_CAPTURES names a folder of them.

import { execFileSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratch } from "../../../test/support/system.js";
import { needs } from "../../../test/support/tools.js";
import { dissect } from "../../../test/support/tshark.js";
import { encode } from "../src/ber/codec.js";
import { OUR_SERVICES } from "../src/wire/bodies.js";
import { SERVICE_NAMES } from "../src/wire/codes.js";
import { mmsPdu, readPdu } from "../src/wire/pdu.js";
import { MmsDecoder } from "./decoder.js";
import { bytes, connectRequest, rawClient } from "./rig.js";

const FOLDER = process.env.MMS_CAPTURES ?? join(ROOT, "../shared/captures/mms");
const files = existsSync(FOLDER)
  ? readdirSync(FOLDER, { recursive: true }).filter((file) => /\.pcap(ng)?$/.test(file))
  : [];
const FIELDS = [
  "tcp.stream",
  "tcp.srcport",
  "tcp.seq",
  "tcp.payload",
  "mms.confirmedServiceRequest",
  "mms.confirmedServiceResponse",
  "mms.invokeID",
];

let dissected: Map<string, Record<string, string>[]> | undefined;

/** tshark is slow to start, so it reads all the files as one. */
function dissectAll() {
  const paths = files.map((file) => join(FOLDER, file));
  const run = (tool, ...args) =>
    execFileSync(tool, [...args, ...paths], { stdio: "pipe", maxBuffer: 2 ** 30 });
  const packets = dissect(scratch()("all.pcapng", run("mergecap", "-a", "-w", "-")), FIELDS);
  const counts = run("capinfos", "-c", "-T", "-r").toString().match(/\d+$/gm);
  return new Map(files.map((file, index) => [file, packets.splice(0, Number(counts[index]))]));
}

test.for(files)(
  "%s decodes as tshark reads it, and our server accepts its association",
  async (file, context) => {
    needs("tshark", context);
    dissected ??= dissectAll();
    const decoders = new Map();
    const seen = new Set();
    let opening = connectRequest();
    for (const packet of dissected.get(file)) {
      const [stream, port, sequence, payload, request, response, invokeId] = FIELDS.map(
        (field) => packet[field],
      );
      const direction = `${stream}/${port}`;
      if (payload === undefined || seen.has(`${direction}/${sequence}`)) continue;
      seen.add(`${direction}/${sequence}`);
      if (!decoders.has(direction)) decoders.set(direction, new MmsDecoder());
      const found = decoders.get(direction).push(bytes(payload));
      expect(found.filter(({ layer }) => layer === "error")).toEqual([]);

      const confirmed = found.filter(
        ({ layer, type }) => layer === "mms" && ["request", "response"].includes(type),
      );
      if (request ?? response)
        expect(confirmed.map((pdu) => [SERVICE_NAMES.indexOf(pdu.service), pdu.invokeId]).join()).toBe(
          `${request ?? response},${invokeId}`,
        );
      for (const { layer, ...pdu } of confirmed) {
        expect(pdu.body !== undefined).toBe(OUR_SERVICES.includes(pdu.service));
        if (pdu.body !== undefined) expect(readPdu(encode(mmsPdu, pdu))).toEqual(pdu);
      }

      if (found[0]?.layer === "cotp" && found[0].type === "request") opening = payload;
      if (found[0]?.type !== "connect") continue;
      const { say } = await rawClient({}, null);
      const answer = new MmsDecoder().push(bytes((await say(opening + payload)).join("")));
      expect(answer).toMatchObject([
        { type: "confirm" },
        { type: "accept" },
        { result: "accepted" },
        { type: "initiate-response", pduSize: Math.min(found[2].pduSize, 65_000) },
      ]);
    }
    expect(seen.size).toBeGreaterThan(0);
  },
);

if (files.length === 0) test.skip("there are no captures to read", () => {});
