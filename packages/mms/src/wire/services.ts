import type { Named } from "../ber/primitives.js";
import type { DataAccessError, ProgramState, ServiceError } from "./codes.js";
import type { AccessResult, MmsData } from "./data.js";
import type { MmsType } from "./type.js";
import type { MmsAddress, VariableAccess, VariableSpec } from "./variable.js";

export const LOGICAL = [
  "state-changes-allowed",
  "no-state-changes-allowed",
  "limited-services-allowed",
  "support-services-allowed",
] as const;
export const PHYSICAL = [
  "operational",
  "partially-operational",
  "inoperable",
  "needs-commissioning",
] as const;
export const CLASSES = [
  "variable",
  "scattered-access",
  "list",
  "type",
  "semaphore",
  "event-condition",
  "event-action",
  "event-enrollment",
  "journal",
  "domain",
  "program",
  "operator-station",
] as const;
export const DOMAIN_STATES = [
  "non-existent",
  "loading",
  "ready",
  "in-use",
  "complete",
  "incomplete",
] as const;
export const DELETE_SCOPES = ["specific", "association", "domain", "vmd"] as const;

/** The kind of object whose names are listed. */
export type ObjectClass = Named<typeof CLASSES>;

/** The answer to Status, and what an UnsolicitedStatus holds. */
export interface VmdStatus {
  readonly logical: Named<typeof LOGICAL>;
  readonly physical: Named<typeof PHYSICAL>;
  readonly detail?: readonly boolean[];
}

/** The answer to Identify. */
export interface Identity {
  readonly vendor: string;
  readonly model: string;
  readonly revision: string;
  readonly syntaxes?: readonly string[];
}

export interface DomainAttributes {
  readonly capabilities: readonly string[];
  readonly state: Named<typeof DOMAIN_STATES>;
  readonly deletable: boolean;
  readonly sharable: boolean;
  readonly programs: readonly string[];
  readonly uploads: number;
}

export interface ProgramAttributes {
  readonly state: ProgramState;
  readonly domains: readonly string[];
  readonly deletable: boolean;
  readonly reusable: boolean;
  readonly monitor: boolean;
  /** The editions disagree on where the argument of Start goes, so a server gives either of these. */
  readonly argument?: string;
  readonly executionArgument?: string;
}

/** The most that a response adds to the list or the segment in it. */
export const ENVELOPE_BYTES = 30;

export interface Page {
  readonly names: readonly string[];
  readonly moreFollows: boolean;
}

export interface Segment {
  readonly bytes: Uint8Array;
  readonly moreFollows: boolean;
}

/** Each service's request and response. */
export interface Services {
  status: [extended: boolean, VmdStatus];
  /** The scope is a domain's name, `""` for the VMD or `"@"` for the association. */
  getNameList: [{ objectClass: ObjectClass; scope: string; after?: string }, Page];
  identify: [null, Identity];
  getCapabilityList: [{ after?: string }, Page];
  read: [
    { withAccess?: boolean; access: VariableAccess },
    { access?: VariableAccess; results: readonly AccessResult[] },
  ];
  write: [{ access: VariableAccess; data: readonly MmsData[] }, readonly (DataAccessError | null)[]];
  getVariableAccessAttributes: [
    { name: string } | { address: MmsAddress },
    { deletable: boolean; address?: MmsAddress; type: MmsType },
  ];
  defineNamedVariableList: [{ name: string; variables: readonly VariableSpec[] }, null];
  getNamedVariableListAttributes: [name: string, { deletable: boolean; variables: readonly VariableSpec[] }];
  deleteNamedVariableList: [
    { scope?: Named<typeof DELETE_SCOPES>; names?: readonly string[]; domain?: string },
    { matched: number; deleted: number },
  ];
  initiateDownloadSequence: [{ domain: string; capabilities: readonly string[]; sharable: boolean }, null];
  downloadSegment: [domain: string, Segment];
  terminateDownloadSequence: [{ domain: string; discard?: ServiceError }, null];
  initiateUploadSequence: [domain: string, { id: number; capabilities: readonly string[] }];
  uploadSegment: [id: number, Segment];
  terminateUploadSequence: [id: number, null];
  deleteDomain: [domain: string, null];
  getDomainAttributes: [domain: string, DomainAttributes];
  createProgramInvocation: [
    { name: string; domains: readonly string[]; reusable?: boolean; monitor?: boolean },
    null,
  ];
  deleteProgramInvocation: [name: string, null];
  start: [{ name: string; argument?: string }, null];
  stop: [{ name: string }, null];
  resume: [{ name: string; argument?: string }, null];
  reset: [{ name: string }, null];
  getProgramInvocationAttributes: [name: string, ProgramAttributes];
}

export type Service = keyof Services;
export type RequestOf<S extends Service> = Services[S][0];
export type ResponseOf<S extends Service> = Services[S][1];
