export * from "@fieldloom/bx5";
