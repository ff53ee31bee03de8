import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { scratch } from "./system.js";

/** A self-signed certificate for 127.0.0.1, which is its own authority. It lasts as long as the test. */
export function certificate(name) {
  const path = scratch();
  const [certFile, keyFile] = [path("cert.pem"), path("key.pem")];
  const options = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
  execFileSync("openssl", [...options.split(" "), "-out", certFile, "-keyout", keyFile], { stdio: "pipe" });
  return { certFile, keyFile, cert: readFileSync(certFile, "utf8"), key: readFileSync(keyFile, "utf8") };
}
