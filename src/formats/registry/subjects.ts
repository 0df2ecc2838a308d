// A registry may be divided into contexts, each with ids of its own. The subject `:.eu:orders-value` is in the context
// `.eu`, and one with no such prefix is in the default context.

/** The prefix that names the subject's context, or '' if it has none. */
export function contextPrefixOf(subject: string | undefined): string {
  return /^:\.[^:]*:/.exec(subject ?? '')?.[0] ?? '';
}

/** A subject that names no context is in that of `neighbour`. */
export function inContextOf(neighbour: string | undefined, subject: string): string {
  return contextPrefixOf(subject) === '' ? contextPrefixOf(neighbour) + subject : subject;
}
