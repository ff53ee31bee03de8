const HIDDEN = "***";

/**
 * A URL in quotes may have spaces in its password, and a mistyped one may lack its scheme. The second group is the
 * secret. Where there is none, a form still takes all that it searched: a client's text may be quoted here, and to
 * search it again from each later start would take quadratic time.
 */
const FORMS: readonly RegExp[] = [
  /(["'](?:[\w-]+=)?[\w+.-]+:\/\/)(?:([^"\n]*)(?=@)|[^"\n]*)/g,
  /(:\/\/)(?:(\S*)(?=@)|\S*)/g,
  /(^|[\s"'=])(?:([\w.%-]+:(?!\/\/)[^\s"]+)(?=@[\w[])|[\w.%-]+:(?!\/\/)[^\s"]*)/g,
  /([?&](?:password|passwd|pass|pwd|token|secret)=)([^&\s"']*)/gi,
];

const hide = (all: string, before: string, secret?: string): string =>
  secret === undefined ? all : before + HIDDEN;

/** The text without the user, password or token of any URL in it. */
export function withoutCredentials(text: string): string {
  return /[@?&]/.test(text) ? FORMS.reduce((rest, form) => rest.replace(form, hide), text) : text;
}
