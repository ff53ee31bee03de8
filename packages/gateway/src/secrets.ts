import { FieldloomError, withoutCredentials } from "@fieldloom/core/internal";

const HIDDEN = "***";
/** Every secret that this process has read, in each form that it may be quoted in. The longest is first. */
let known: string[] = [];

/** Has `redact` hide a secret that came some other way than from `secretFromEnv`. */
export function keepSecret(secret: string): void {
  const forms = [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)];
  if (secret !== "") known = [...new Set([...known, ...forms])].sort((a, b) => b.length - a.length);
}

/** `what` completes "set the environment variable NAME to …". */
export function secretFromEnv(name: string, what: string): string {
  const secret = process.env[name];
  if (!secret) {
    throw new FieldloomError("bad-serve", `set the environment variable ${name} to ${what}`, {
      layer: "gateway",
    });
  }
  keepSecret(secret);
  return secret;
}

/** The text without any secret that has been read, and without the credentials of any URL. */
export function redact(text: string): string {
  return withoutCredentials(known.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text));
}
