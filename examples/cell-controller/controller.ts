// A cell controller: sets a press up for a batch, runs it, and then puts its memory back as it was.
//   npx fieldloom run examples/cell-controller/plant.yaml
//   npx tsx examples/cell-controller/controller.ts   # or give HOST PORT
import { connectMms, type MmsClient, type MmsData } from "fieldloom/mms";

const BATCH_SIZE = 3;
const word = (value: number): MmsData => ({ type: "integer", value });

/** A download needs the program idle, and a change of settings is safest then too. */
async function makeIdle(client: MmsClient): Promise<void> {
  if ((await client.programAttributes("press")).state === "running") await client.stop("press");
  if ((await client.programAttributes("press")).state === "stopped") await client.reset("press");
}

function batchIsDone(client: MmsClient): Promise<void> {
  return new Promise((resolve, reject) => {
    const stop = client.watch(["made"], (_, result) => {
      if (result.type === "lost") reject(result.error);
      // Until the press's first scan its count is stale, which reads as a failure.
      if (result.type !== "integer") return;
      console.log(`made ${result.value} of ${BATCH_SIZE}`);
      if (result.value < BATCH_SIZE) return;
      stop();
      resolve();
    });
  });
}

const [host = "127.0.0.1", port = "10103"] = process.argv.slice(2);
const client = await connectMms({ host, port: Number(port) });
try {
  const { vendor, model } = await client.identify();
  console.log(`connected to ${vendor} ${model}`);
  await makeIdle(client);
  const backup = await client.upload("press");

  await client.write("batch_size", word(BATCH_SIZE));
  await client.write("stroke_ms", word(100));
  await client.write("made", word(0));
  await client.start("press");
  await batchIsDone(client);

  await makeIdle(client);
  await client.download("press", backup);
  console.log(`restored: batch size ${(await client.read("batch_size")).value}`);
} finally {
  await client.close();
}
