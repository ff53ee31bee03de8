export * from "@fieldloom/fa3s";
