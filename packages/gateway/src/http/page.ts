import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";
import { PAGE_FOLDER } from "@fieldloom/monitor/internal";
import type { FastifyInstance } from "fastify";

const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
};

/** A route for each file of the built page, so that no request names a path on the disk. */
export async function servePage(app: FastifyInstance): Promise<void> {
  for (const file of await readdir(new URL(PAGE_FOLDER), { recursive: true })) {
    const [type, path] = [TYPES[extname(file)], file.replaceAll("\\", "/")];
    if (type === undefined) continue;
    // Read now: an upgrade on the disk must not change the page under a running server.
    const content = await readFile(new URL(path, PAGE_FOLDER));
    app.get(path === "index.html" ? "/" : `/${path}`, { config: { isPublic: true } }, (_request, reply) =>
      reply.type(type).send(content),
    );
  }
}
