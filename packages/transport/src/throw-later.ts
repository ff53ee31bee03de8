/** For what a user's listener has thrown. It is raised as uncaught, once the line's own work is safely done. */
export function throwLater(thrown: unknown): void {
  process.nextTick(() => {
    throw thrown;
  });
}
