export * from "@fieldloom/mms";
