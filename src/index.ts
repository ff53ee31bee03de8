export * from "@fieldloom/gateway";
export * from "@fieldloom/plant";
