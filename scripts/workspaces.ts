import { readdirSync, readFileSync } from "node:fs";

export interface Workspace {
  /** Its folder's name under packages/. */
  readonly name: string;
  readonly folder: string;
  readonly manifest: Manifest;
}

export interface Manifest {
  readonly dependencies?: Record<string, string>;
  readonly peerDependencies?: Record<string, string>;
  readonly bundleDependencies?: string[];
  readonly exports: Record<string, string | { types: string }>;
}

export const readManifest = (folder: string): Manifest =>
  JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));

export const WORKSPACES: readonly Workspace[] = readdirSync("packages").map((name) => ({
  name,
  folder: `packages/${name}`,
  manifest: readManifest(`packages/${name}`),
}));
