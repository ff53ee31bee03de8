export * from "@fieldloom/computer-link";
