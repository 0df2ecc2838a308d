import { quote, type Place, type Problem } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';

export type Variables = Readonly<Record<string, string | undefined>>;

const reference = /\$\$\{|\$\{([^}]*)(\}?)/g;
const nameAndDefault = /^([A-Za-z_]\w*)(?::-(.*))?$/s;

/**
 * Replaces `${NAME}` and `${NAME:-default}`; as in a shell, the default also stands in for an empty value. `$${` is a
 * plain `${`. A variable's own text is not searched again. Gives undefined after adding to `problems`.
 */
export function expandVariables(text: string, env: Variables, place: Place, problems: Problem[]): string | undefined {
  const problemsBefore = problems.length;
  const expanded = text.replace(reference, (whole: string, inside: string | undefined, closing: string) => {
    if (inside === undefined) return '${';
    const parts = closing === '' ? null : nameAndDefault.exec(inside);
    if (parts === null || inside.includes('${')) {
      // The text is not shown, since it may be part of a password.
      problems.push({ place, message: 'a variable is written ${NAME} or ${NAME:-default}; for a plain ${ write $${' });
      return whole;
    }
    const name = parts[1];
    const fallback = parts.at(2);
    const value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (fallback !== undefined) return value || fallback;
    if (value !== undefined) return value;
    const fix = name.length > 4 ? didYouMean(name, Object.keys(env)) : '';
    problems.push({
      place,
      message: `the environment variable ${quote(name)} is not set${fix || `; set it, or give a default with \${${name}:-default}`}`,
    });
    return whole;
  });
  return problems.length === problemsBefore ? expanded : undefined;
}
