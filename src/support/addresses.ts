/** Addresses are logged and exported. A login that a slip has put into the wrong part of one must not go with them. */

/** Whether the parser has found a bare host, and no `@` after it, which an unencoded `/`, `?` or `#` would leave. */
export function hasPlainHost({ hostname, pathname, search, hash }: URL): boolean {
  return /^([\w.-]+|\[[\da-f:.]+\])$/i.test(hostname) && !(pathname + hash).includes('@') && !/^[^=]*@/.test(search);
}

/** The rule that an HTTP address breaks, if its origin and path may hold more than a place. It follows a name. */
export function httpAddressFault(url: URL): string | undefined {
  if (hasPlainHost(url) && !url.search.includes('@') && !/[;&=]|%3[bd]|%40|:\/\//i.test(url.pathname)) return undefined;
  return 'must be one address with only a host, a port and a path; give the login apart from it, or percent-encode it';
}

/** Whether a broker's address has more in it than a protocol, a host and a port. */
export function mayHoldLogin(broker: string): boolean {
  const bare = broker.replace(/^\w+:\/\/|\/$/g, '').replace(/^\[[\da-f:.]+\]/i, '');
  return /[@=?&#/%]|:.*:|:\d+\D/.test(bare);
}

/** For a message that quotes what the user wrote, which may be a URL in the wrong place, or a piece of one. */
export function withoutLogins(message: string): string {
  return message
    .replace(/(?<=:\/\/[^\s"':/@]*:)(?!password@host\b)(?:[^\s"]*(?=@)|(?!\d+\/)[^\s"]*(?=…))/g, '***')
    .replace(/(?<=[?&;,(](?:password\d?|passwd|pwd|secret|token)=)[^\s"]+/gi, '***');
}
