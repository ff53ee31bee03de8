export * from "@fieldloom/transport";
