export * from "@fieldloom/sim";
