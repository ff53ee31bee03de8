// Loaded into each process under test with --import. Answers any message with what the process holds.
import { readdirSync } from "node:fs";
import { getHeapCodeStatistics, queryObjects } from "node:v8";

process.on("message", () => {
  // Twice, since the first pass only queues the finalizers that free buffers.
  globalThis.gc?.();
  setImmediate(() => {
    globalThis.gc?.();
    const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
    const code = getHeapCodeStatistics();
    const compiled = code.code_and_metadata_size + code.bytecode_and_metadata_size;
    process.send?.({
      heapMb: (heapUsed - compiled) / 1e6,
      buffersMb: arrayBuffers / 1e6,
      codeMb: compiled / 1e6,
      residentMb: rss / 1e6,
      files: readdirSync("/dev/fd").length,
      handles: process.getActiveResourcesInfo().length,
      objects: queryObjects(Object),
    });
  });
});
// With the soak gone, nobody else would end this process.
process.on("disconnect", () => process.kill(process.pid, "SIGTERM"));
process.channel?.unref();
