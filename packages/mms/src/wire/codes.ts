// The standard's named numbers. A name's place in its list is its number.
import {
  type Codec,
  choice,
  explicit,
  implicit,
  mapped,
  optional,
  type Simple,
  sequence,
} from "../ber/codec.js";
import { integer32, type Named, named, opaque, visibleString } from "../ber/primitives.js";

const words = (text: string): string[] => text.trim().split(/\s+/);

/** A confirmed service's number is both its tag and its bit in the services that a peer announces. */
export const SERVICE_NAMES: readonly string[] = words(`
  status getNameList identify rename read write getVariableAccessAttributes defineNamedVariable
  defineScatteredAccess getScatteredAccessAttributes deleteVariableAccess defineNamedVariableList
  getNamedVariableListAttributes deleteNamedVariableList defineNamedType getNamedTypeAttributes deleteNamedType
  input output takeControl relinquishControl defineSemaphore deleteSemaphore reportSemaphoreStatus
  reportPoolSemaphoreStatus reportSemaphoreEntryStatus initiateDownloadSequence downloadSegment
  terminateDownloadSequence initiateUploadSequence uploadSegment terminateUploadSequence requestDomainDownload
  requestDomainUpload loadDomainContent storeDomainContent deleteDomain getDomainAttributes
  createProgramInvocation deleteProgramInvocation start stop resume reset kill getProgramInvocationAttributes
  obtainFile defineEventCondition deleteEventCondition getEventConditionAttributes reportEventConditionStatus
  alterEventConditionMonitoring triggerEvent defineEventAction deleteEventAction getEventActionAttributes
  reportEventActionStatus defineEventEnrollment deleteEventEnrollment alterEventEnrollment
  reportEventEnrollmentStatus getEventEnrollmentAttributes acknowledgeEventNotification getAlarmSummary
  getAlarmEnrollmentSummary readJournal writeJournal initializeJournal reportJournalStatus createJournal
  deleteJournal getCapabilityList fileOpen fileRead fileClose fileRename fileDelete fileDirectory
  unsolicitedStatus informationReport eventNotification attachToEventCondition attachToSemaphore conclude cancel`);

export const PARAMETER_NAMES: readonly string[] = words(
  "str1 str2 vnam valt vadr vsca tpy vlis real akec cei",
);

const ACCESS_ERRORS = [
  "object-invalidated",
  "hardware-fault",
  "temporarily-unavailable",
  "object-access-denied",
  "object-undefined",
  "invalid-address",
  "type-unsupported",
  "type-inconsistent",
  "object-attribute-inconsistent",
  "object-access-unsupported",
  "object-non-existent",
  "object-value-invalid",
] as const;

/** Why one variable could not be read or written. */
export type DataAccessError = Named<typeof ACCESS_ERRORS>;
export const dataAccessError: Simple<DataAccessError> = named(ACCESS_ERRORS);

const PROGRAM_STATES = [
  "non-existent",
  "unrunnable",
  "idle",
  "running",
  "stopped",
  "starting",
  "stopping",
  "resuming",
  "resetting",
] as const;

/** A state of the standard's machine for a program invocation. */
export type ProgramState = Named<typeof PROGRAM_STATES>;
export const programState: Simple<ProgramState> = named(PROGRAM_STATES);

const ERRORS = {
  "vmd-state": [
    "other",
    "vmd-state-conflict",
    "vmd-operational-problem",
    "domain-transfer-problem",
    "state-machine-id-invalid",
  ],
  "application-reference": [
    "other",
    "application-unreachable",
    "connection-lost",
    "application-reference-invalid",
    "context-unsupported",
  ],
  definition: [
    "other",
    "object-undefined",
    "invalid-address",
    "type-unsupported",
    "type-inconsistent",
    "object-exists",
    "object-attribute-inconsistent",
  ],
  resource: [
    "other",
    "memory-unavailable",
    "processor-resource-unavailable",
    "mass-storage-unavailable",
    "capability-unavailable",
    "capability-unknown",
  ],
  service: [
    "other",
    "primitives-out-of-sequence",
    "object-state-conflict",
    "pdu-size",
    "continuation-invalid",
    "object-constraint-conflict",
  ],
  "service-preempt": ["other", "timeout", "deadlock", "cancel"],
  "time-resolution": ["other", "unsupportable-time-resolution"],
  access: [
    "other",
    "object-access-unsupported",
    "object-non-existent",
    "object-access-denied",
    "object-invalidated",
  ],
  initiate: [
    "other",
    "version-incompatible",
    "max-segment-insufficient",
    "max-services-outstanding-calling-insufficient",
    "max-services-outstanding-called-insufficient",
    "service-cbb-insufficient",
    "parameter-cbb-insufficient",
    "nesting-level-insufficient",
  ],
  conclude: ["other", "further-communication-required"],
  cancel: ["other", "invoke-id-unknown", "cancel-not-possible"],
  file: [
    "other",
    "filename-ambiguous",
    "file-busy",
    "filename-syntax-error",
    "content-type-invalid",
    "position-invalid",
    "file-access-denied",
    "file-non-existent",
    "duplicate-filename",
    "insufficient-space-in-filestore",
  ],
  others: ["other"],
} as const;

/** The standard's classes of service errors. */
export type ErrorClass = keyof typeof ERRORS;
export type ErrorCode<Class extends ErrorClass = ErrorClass> = Named<(typeof ERRORS)[Class]>;

const PROGRAM_SERVICES = ["start", "stop", "resume", "reset"] as const;
export type ProgramService = (typeof PROGRAM_SERVICES)[number];

/** An error as a PDU carries it. Its `code` is one of its class. */
export interface ServiceError {
  readonly errorClass: ErrorClass;
  readonly code: ErrorCode;
  readonly additionalCode?: number;
  readonly description?: string;
  /** These two come together. */
  readonly programService?: ProgramService;
  readonly programState?: ProgramState;
}

/** A CHOICE of numbered groups of named numbers, as a pair of names. */
function grouped<Group extends string, Name extends string>(
  groups: Record<Group, readonly string[]>,
  first: number,
): Codec<[Group, Name]> {
  const alternatives = Object.entries<readonly string[]>(groups).map(([group, names], index) => [
    group,
    mapped(
      implicit(first + index, named(names)),
      (name) => [group, name],
      ([, name]) => name,
    ),
  ]);
  return choice<[Group, Name]>(Object.fromEntries(alternatives), ([group]) => group);
}

type Specific = [ProgramService, ProgramState] | [];

const stateByService = grouped(
  { start: PROGRAM_STATES, stop: PROGRAM_STATES, resume: PROGRAM_STATES, reset: PROGRAM_STATES },
  1,
);
const otherSpecific: Codec<Specific> = {
  ...mapped(
    opaque,
    (): Specific => [],
    () => new Uint8Array(),
  ),
  accepts: () => true,
};

const errorFields = sequence<{
  kind: [ErrorClass, ErrorCode];
  additionalCode?: number;
  description?: string;
  specific?: Specific;
}>(
  {
    kind: explicit(0, grouped<ErrorClass, ErrorCode>(ERRORS, 0)),
    additionalCode: optional(implicit(1, integer32)),
    description: optional(implicit(2, visibleString)),
    specific: optional(
      explicit(
        3,
        choice<Specific>(
          { program: stateByService as Codec<Specific>, other: otherSpecific },
          () => "program",
        ),
      ),
    ),
  },
  "extensible",
);

/** A ServiceError under an implicit tag. */
export const serviceError = (number: number): Codec<ServiceError> =>
  mapped(
    implicit(number, errorFields),
    ({ kind: [errorClass, code], specific = [], ...rest }): ServiceError => ({
      errorClass,
      code,
      ...rest,
      ...(specific[0] && { programService: specific[0], programState: specific[1] }),
    }),
    ({ errorClass, code, additionalCode, description, programService, programState }) => ({
      kind: [errorClass, code] as [ErrorClass, ErrorCode],
      additionalCode,
      description,
      specific: programService && programState ? ([programService, programState] as Specific) : undefined,
    }),
  );

/** Reasons for a Reject, by the PDU that is rejected. */
const REJECTS = {
  request: [
    "other",
    "unrecognized-service",
    "unrecognized-modifier",
    "invalid-invoke-id",
    "invalid-argument",
    "invalid-modifier",
    "max-serv-outstanding-exceeded",
    "",
    "max-recursion-exceeded",
    "value-out-of-range",
  ],
  response: [
    "other",
    "unrecognized-service",
    "invalid-invoke-id",
    "invalid-result",
    "",
    "max-recursion-exceeded",
    "value-out-of-range",
  ],
  error: [
    "other",
    "unrecognized-service",
    "invalid-invoke-id",
    "invalid-service-error",
    "value-out-of-range",
  ],
  unconfirmed: [
    "other",
    "unrecognized-service",
    "invalid-argument",
    "max-recursion-exceeded",
    "value-out-of-range",
  ],
  pdu: ["unknown-pdu-type", "invalid-pdu", "illegal-acse-mapping"],
  "cancel-request": ["other", "invalid-invoke-id"],
  "cancel-response": ["other", "invalid-invoke-id"],
  "cancel-error": ["other", "invalid-invoke-id", "invalid-service-error", "value-out-of-range"],
  "conclude-request": ["other", "invalid-argument"],
  "conclude-response": ["other", "invalid-result"],
  "conclude-error": ["other", "invalid-service-error", "value-out-of-range"],
} as const;

/** The kind of PDU that is rejected, and why. */
export type RejectReason = {
  [Kind in keyof typeof REJECTS]: [Kind, Named<(typeof REJECTS)[Kind]>];
}[keyof typeof REJECTS];
export const rejectReason = grouped(REJECTS, 1) as Codec<RejectReason>;
