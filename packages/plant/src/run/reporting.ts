/**
 * Calls `report` when the promise rejects, or any that is made from it with `then`, `catch` or `finally`.
 * None of them is then an unhandled rejection, which would end the process over a cut cable.
 */
export function reporting<T>(promise: Promise<T>, report: (error: unknown) => void): Promise<T> {
  const then = promise.then.bind(promise);
  then(undefined, report);
  // biome-ignore lint/suspicious/noThenProperty: it is a promise already, and this passes the guard on.
  promise.then = (onValue, onError) => reporting(then(onValue, onError), report);
  return promise;
}
