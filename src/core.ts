export * from "@fieldloom/core";
