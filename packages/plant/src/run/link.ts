import type { LinkAccess } from "@fieldloom/core/internal";

/** The same access, with every request made through `guard`. */
export function guardLink(
  access: LinkAccess,
  guard: <T>(request: () => Promise<T>) => Promise<T>,
): LinkAccess {
  return {
    read: (...request) => guard(() => access.read(...request)),
    write: (...request) => guard(() => access.write(...request)),
    lrdp: (...request) => guard(() => access.lrdp(...request)),
    lwtp: (...request) => guard(() => access.lwtp(...request)),
    loopTest: () => guard(() => access.loopTest()),
  };
}
