export * from "@fieldloom/melsecnet";
