export * from "@fieldloom/mini-s3";
