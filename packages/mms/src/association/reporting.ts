// MMS leaves open how a client asks for reports. Our rule: it defines a list of its own association
// whose name begins with the prefix. A server that keeps this rule says so among its capabilities.
export const REPORT_PREFIX = "@Report";
export const REPORT_CAPABILITY = "FIELDLOOM-REPORT-LISTS";
