// The confirmed services: what each request and response holds.
import {
  type Codec,
  choice,
  explicit,
  implicit,
  mapped,
  oneOf,
  optional,
  type Simple,
  sequence,
  sequenceOf,
} from "../ber/codec.js";
import {
  bits,
  boolean,
  integer32,
  type Named,
  named,
  nothing,
  objectId,
  octets,
  unsigned32,
  visibleString,
} from "../ber/primitives.js";
import { universal } from "../ber/reader.js";
import { pdv } from "../presentation/ppdu.js";
import {
  type DataAccessError,
  dataAccessError,
  type ProgramState,
  programState,
  SERVICE_NAMES,
  type ServiceError,
  serviceError,
} from "./codes.js";
import { type AccessResult, accessResult, data, type MmsData } from "./data.js";
import { objectName } from "./name.js";
import { type MmsType, typeSpecification } from "./type.js";
import {
  type Access,
  access,
  address,
  type MmsAddress,
  type VariableSpec,
  variableSpecs,
} from "./variable.js";

const LOGICAL = [
  "state-changes-allowed",
  "no-state-changes-allowed",
  "limited-services-allowed",
  "support-services-allowed",
] as const;
const PHYSICAL = ["operational", "partially-operational", "inoperable", "needs-commissioning"] as const;
const CLASSES = [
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
const DOMAIN_STATES = ["non-existent", "loading", "ready", "in-use", "complete", "incomplete"] as const;
const DELETE_SCOPES = ["specific", "association", "domain", "vmd"] as const;

export type ObjectClass = Named<typeof CLASSES>;

export interface VmdStatus {
  readonly logical: Named<typeof LOGICAL>;
  readonly physical: Named<typeof PHYSICAL>;
  readonly detail?: readonly boolean[];
}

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
  read: [{ withAccess?: boolean; access: Access }, { access?: Access; results: readonly AccessResult[] }];
  write: [{ access: Access; data: readonly MmsData[] }, readonly (DataAccessError | null)[]];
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

const text = (number: number): Codec<string> => implicit(number, visibleString);
const texts = (number: number): Codec<readonly string[]> => implicit(number, sequenceOf(visibleString));
const flag = (number: number): Codec<boolean> => implicit(number, boolean);
const constant = <T>(number: number, value: T): Codec<T> =>
  mapped(
    implicit(number, nothing),
    () => value,
    () => null,
  );
/** Later editions add fields to responses. */
const result = <T>(fields: Parameters<typeof sequence<T>>[0]): Simple<T> => sequence(fields, "extensible");

export const vmdStatus: Simple<VmdStatus> = result<VmdStatus>({
  logical: implicit(0, named(LOGICAL)),
  physical: implicit(1, named(PHYSICAL)),
  detail: optional(implicit(2, bits)),
});

const moreFollows = optional(flag(1), true);
const page = result<Page>({ names: texts(0), moreFollows });
const coded = mapped(
  pdv.retag(universal(8)),
  ({ bytes }): Uint8Array => new Uint8Array(bytes),
  (bytes) => ({ bytes }),
);
const segment = result<Segment>({
  bytes: choice({ plain: implicit(0, octets), coded }, () => "plain"),
  moreFollows,
});

const scope = choice<string>({ "": constant(0, ""), domain: text(1), "@": constant(2, "@") }, (name) =>
  name === "" || name === "@" ? name : "domain",
);
const writeResult = choice<DataAccessError | null>(
  { failure: implicit(0, dataAccessError), success: implicit(1, nothing) },
  (error) => (error === null ? "success" : "failure"),
);
const startRequest = sequence<RequestOf<"start">>({ name: text(0), argument: optional(text(1)) });
const stopRequest = sequence<RequestOf<"stop">>({ name: text(0) });

const programAttributes = result<ProgramAttributes>({
  state: implicit(0, programState),
  domains: texts(1),
  deletable: flag(2),
  reusable: flag(3),
  monitor: flag(4),
  argument: optional(text(5)),
  executionArgument: optional(text(1)),
});

/** A type that cannot take an implicit tag, because it is a CHOICE, gets an explicit one. */
const BODIES: { [S in Service]: [Codec<RequestOf<S>>, Codec<ResponseOf<S>>] } = {
  status: [boolean, vmdStatus],
  getNameList: [
    sequence<RequestOf<"getNameList">>({
      objectClass: explicit(0, implicit(0, named(CLASSES))),
      scope: explicit(1, scope),
      after: optional(text(2)),
    }),
    page,
  ],
  identify: [
    nothing,
    result<Identity>({
      vendor: text(0),
      model: text(1),
      revision: text(2),
      syntaxes: optional(implicit(3, sequenceOf(objectId))),
    }),
  ],
  getCapabilityList: [sequence<RequestOf<"getCapabilityList">>({ after: optional(visibleString) }), page],
  read: [
    sequence<RequestOf<"read">>({ withAccess: optional(flag(0), false), access: explicit(1, access) }),
    result<ResponseOf<"read">>({
      access: optional(explicit(0, access)),
      results: implicit(1, sequenceOf(accessResult)),
    }),
  ],
  write: [
    sequence<RequestOf<"write">>({ access, data: implicit(0, sequenceOf(data)) }),
    sequenceOf(writeResult),
  ],
  getVariableAccessAttributes: [
    oneOf<RequestOf<"getVariableAccessAttributes">>({
      name: explicit(0, objectName),
      address: explicit(1, address),
    }),
    result<ResponseOf<"getVariableAccessAttributes">>({
      deletable: flag(0),
      address: optional(explicit(1, address)),
      type: explicit(2, typeSpecification),
    }),
  ],
  defineNamedVariableList: [
    sequence<RequestOf<"defineNamedVariableList">>({
      name: objectName,
      variables: implicit(0, variableSpecs),
    }),
    nothing,
  ],
  getNamedVariableListAttributes: [
    objectName,
    result<ResponseOf<"getNamedVariableListAttributes">>({
      deletable: flag(0),
      variables: implicit(1, variableSpecs),
    }),
  ],
  deleteNamedVariableList: [
    sequence<RequestOf<"deleteNamedVariableList">>({
      scope: optional(implicit(0, named(DELETE_SCOPES))),
      names: optional(implicit(1, sequenceOf(objectName))),
      domain: optional(text(2)),
    }),
    result({ matched: implicit(0, unsigned32), deleted: implicit(1, unsigned32) }),
  ],
  initiateDownloadSequence: [
    sequence({ domain: text(0), capabilities: texts(1), sharable: flag(2) }),
    nothing,
  ],
  downloadSegment: [visibleString, segment],
  terminateDownloadSequence: [
    sequence<RequestOf<"terminateDownloadSequence">>({ domain: text(0), discard: optional(serviceError(1)) }),
    nothing,
  ],
  initiateUploadSequence: [visibleString, result({ id: implicit(0, integer32), capabilities: texts(1) })],
  uploadSegment: [integer32, segment],
  terminateUploadSequence: [integer32, nothing],
  deleteDomain: [visibleString, nothing],
  getDomainAttributes: [
    visibleString,
    result<DomainAttributes>({
      capabilities: texts(0),
      state: implicit(1, named(DOMAIN_STATES)),
      deletable: flag(2),
      sharable: flag(3),
      programs: texts(4),
      uploads: implicit(5, integer32),
    }),
  ],
  createProgramInvocation: [
    sequence<RequestOf<"createProgramInvocation">>({
      name: text(0),
      domains: texts(1),
      reusable: optional(flag(2), true),
      monitor: optional(flag(3)),
    }),
    nothing,
  ],
  deleteProgramInvocation: [visibleString, nothing],
  start: [startRequest, nothing],
  stop: [stopRequest, nothing],
  resume: [startRequest, nothing],
  reset: [stopRequest, nothing],
  getProgramInvocationAttributes: [visibleString, programAttributes],
};

/** By service, its request and its response under the service's own tag. */
export const SERVICES: ReadonlyMap<string, readonly Codec<unknown>[]> = new Map(
  Object.entries(BODIES).map(([name, bodies]) => {
    const number = SERVICE_NAMES.indexOf(name);
    return [
      name,
      (bodies as Codec<unknown>[]).map((body) =>
        "retag" in body ? implicit(number, body as Simple<unknown>) : explicit(number, body),
      ),
    ];
  }),
);

/** Every service that Fieldloom speaks, as a peer announces them. */
export const OUR_SERVICES: readonly string[] = [
  ...SERVICES.keys(),
  "unsolicitedStatus",
  "informationReport",
  "conclude",
  "cancel",
];
