// The page's address, which names a view and something within it.

export const linkTo = (view: string, subject?: string): string =>
  `#/${view}${subject === undefined ? "" : `/${encodeURIComponent(subject)}`}`;

export function routeOf(hash: string): { view: string; subject: string | undefined } {
  const [, view = "", subject] = /^#\/([^/]*)(?:\/(.+))?$/.exec(hash) ?? [];
  try {
    return { view, subject: subject && decodeURIComponent(subject) };
  } catch {
    return { view, subject };
  }
}
