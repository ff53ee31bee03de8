// What the Modbus server takes from its clients. No socket is opened.
import { simulatePlant } from "@fieldloom/plant";
import { defaultBlocks } from "../../packages/gateway/dist/modbus/map.js";
import { respond } from "../../packages/gateway/dist/modbus/pdu.js";
import { requests } from "../../packages/gateway/dist/modbus/server.js";
import { Tables } from "../../packages/gateway/dist/modbus/tables.js";
import { mutateBytes } from "../mutate.js";
import { definition } from "../served.js";
import type { Family } from "../target.js";

const REQUESTS = [
  ...["0100000010", "0200000008", "0300000002", "0400000001", "050001ff00", "0600011234"],
  ...["0f0000000a02cd01", "10000100020400010002", "170000000200010001021234"],
].map((hex) => Buffer.from(hex, "hex"));

export const targets: Family = {
  pdu: {
    async open() {
      const { catalog } = definition;
      const tables = new Tables(defaultBlocks(catalog), catalog);
      const unit = tables.unit(await simulatePlant(definition), 1, { via: "modbus" });
      return async (random, given) => {
        const request = mutateBytes(random, random.pick(REQUESTS), random.pick(REQUESTS));
        // The header lets through no other length.
        if (request.length < 1 || request.length > 253) return false;
        return (await respond(Buffer.from(given(request)), unit)).length > 0;
      };
    },
  },
  header: {
    open() {
      const seeds = REQUESTS.map((request) => Buffer.of(0, 1, 0, 0, 0, request.length + 1, 1, ...request));
      return async (random, given) => {
        const bytes = Buffer.from(given(mutateBytes(random, random.pick(seeds), random.pick(seeds))));
        const cut = random.below(bytes.length);
        async function* chunks(): AsyncGenerator<Buffer> {
          yield* [bytes.subarray(0, cut), bytes.subarray(cut)];
        }
        let count = 0;
        for await (const _request of requests(chunks())) count++;
        return count > 0;
      };
    },
  },
};
