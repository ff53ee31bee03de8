import { bx5 } from "@fieldloom/bx5/internal";
import { computerLink, frame1e } from "@fieldloom/computer-link/internal";
import type { Protocol as Plugin } from "@fieldloom/core/internal";
import { fa3s, fa3sUser } from "@fieldloom/fa3s/internal";
import { melsecnet } from "@fieldloom/melsecnet/internal";
import { miniS3 } from "@fieldloom/mini-s3/internal";
import type { ZodObject } from "zod";

export type Protocol = Plugin<ZodObject>;

/** The only place above the protocol packages that names them. */
export const PROTOCOLS: readonly Protocol[] = [miniS3, melsecnet, bx5, fa3s, fa3sUser, computerLink, frame1e];
