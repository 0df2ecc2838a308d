import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { SaslSettings, TlsSettings } from '../../plan/nodes/connections.js';
import { hasPlainHost, httpAddressFault, mayHoldLogin } from '../../support/addresses.js';
import { messageOf, PipelineError } from '../../support/errors.js';
import type { OptionNode } from '../syntax/query-node.js';
import type { OptionSet } from './option-set.js';
import { noteNoEffect, type Translation } from './translation.js';

/** What a table leaves out comes from the other tables, and then from the deployment's settings. */
export function readKafkaConnection(translation: Translation): void {
  const { options, findings } = translation;
  const servers = options.take('properties.bootstrap.servers');
  const brokers = servers?.value.split(/[,;\s]+/).filter((address) => address !== '');
  if (servers !== undefined && brokers?.length === 0) options.refuse(servers, 'cannot be empty');
  if (servers !== undefined && brokers?.some(mayHoldLogin)) {
    options.refuse(servers, 'must list host:port pairs; a login goes in "properties.sasl.jaas.config"');
  }
  const protocol = options.choice('properties.security.protocol', ['PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL']);
  const tls = protocol?.endsWith('SSL') ? readTls(options, ['properties.']) : undefined;
  const sasl = protocol?.startsWith('SASL') ? readSasl(options) : undefined;
  noteNoEffect(
    translation,
    /^properties\.ssl\.endpoint\.identification\.algorithm$/,
    "a server's name is always checked",
  );
  noteNoEffect(translation, /^properties\.sasl\.login\.callback\.handler\.class$/, 'Daymark fetches the token itself');
  for (const option of options.takeMatching(/^properties\.(ssl|sasl)\./)) {
    options.refuse(option, `is not supported with the "properties.security.protocol" ${protocol ?? 'PLAINTEXT'}`);
  }
  findings.kafka = merge(findings.kafka, { brokers, tls, sasl }, options, 'Kafka cluster');
}

/** `prefixes` are the spellings of what stands before a format's option, such as `avro-confluent.`. */
export function readRegistryConnection({ options, findings }: Translation, prefixes: readonly string[]): void {
  const take = (...names: string[]): OptionNode | undefined =>
    options.take(...prefixes.flatMap((prefix) => names.map((name) => prefix + name)));
  const url = take('url', 'schema-registry.url');
  if (url === undefined) return;
  if (!/^https?:\/\/[^,]+$/.test(url.value) || !URL.canParse(url.value)) {
    options.refuse(url, 'must be one URL that starts with http:// or https://');
  }
  const source = take('basic-auth.credentials-source', 'bearer-auth.credentials-source');
  if (source !== undefined && !['USER_INFO', 'STATIC_TOKEN', 'URL'].includes(source.value)) {
    options.refuse(source, 'must be USER_INFO, URL or STATIC_TOKEN');
  }
  const address = new URL(url.value);
  const fault = httpAddressFault(address);
  if (fault !== undefined) options.refuse(url, fault);
  const loginInUrl = address.username === '' ? undefined : decodeLogin(`${address.username}:${address.password}`);
  const [username, ...password] = (take('basic-auth.user-info')?.value ?? loginInUrl)?.split(':') ?? [];
  const tls = readTls(options, prefixes);
  const registry = {
    url: address.origin + address.pathname.replace(/\/$/, ''),
    username,
    password: username === undefined ? undefined : password.join(':'),
    token: take('bearer-auth.token')?.value,
    tls: (tls.ca ?? tls.certificate) === undefined ? undefined : tls,
  };
  findings.registry = merge(findings.registry, registry, options, 'schema registry');
}

function decodeLogin(login: string): string {
  return new URLSearchParams(`login=${login.replace(/[+&]/g, encodeURIComponent)}`).get('login') ?? login;
}

function merge<Connection extends object>(
  known: Connection | undefined,
  added: Connection,
  options: OptionSet,
  what: string,
): Connection {
  const given = Object.entries(added).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!isDeepStrictEqual(known?.[name as keyof Connection] ?? value, value)) {
      const message = `${options.owner} differs from an earlier table in its ${name}; a pipeline uses one ${what}, with one login`;
      throw new PipelineError(message, options.place);
    }
  }
  return { ...known, ...Object.fromEntries(given) } as Connection;
}

function readTls(options: OptionSet, prefixes: readonly string[]): TlsSettings {
  const take = (name: string): OptionNode | undefined =>
    options.take(...prefixes.map((prefix) => `${prefix}ssl.${name}`));
  const readStore = (store: string): string | undefined => {
    const location = take(`${store}.location`);
    const type = take(`${store}.type`);
    const rule = 'must be PEM; export a JKS or PKCS12 store with keytool or openssl';
    if (type !== undefined && type.value.toUpperCase() !== 'PEM') options.refuse(type, rule);
    if (location === undefined) return undefined;
    const text = readFile(options, location);
    return text.includes('-----BEGIN') ? text : options.refuse(location, `names a file that ${rule}`);
  };
  const truststore = readStore('truststore');
  const keystore = readStore('keystore');
  return {
    ca: take('truststore.certificates')?.value ?? truststore,
    certificate: take('keystore.certificate.chain')?.value ?? keystore,
    key: take('keystore.key')?.value ?? keystore,
    keyPassword: take('key.password')?.value,
    verify: true,
  };
}

function readFile(options: OptionSet, location: OptionNode): string {
  try {
    return readFileSync(location.value, 'utf8');
  } catch (error) {
    return options.refuse(location, `names a file that cannot be read: ${messageOf(error)}`);
  }
}

const mechanisms = {
  PLAIN: 'plain',
  'SCRAM-SHA-256': 'scram-sha-256',
  'SCRAM-SHA-512': 'scram-sha-512',
  OAUTHBEARER: 'oauthbearer',
} as const;

/** Without a JAAS line the login is the deployment's, which keeps the password out of the script. */
function readSasl(options: OptionSet): SaslSettings | undefined {
  const name = options.choice('properties.sasl.mechanism', Object.keys(mechanisms) as (keyof typeof mechanisms)[]);
  const jaas = options.take('properties.sasl.jaas.config');
  if (jaas === undefined) return undefined;
  if (name === undefined) return options.refuse(jaas, 'needs "properties.sasl.mechanism" beside it');
  const entries = parseJaas(jaas.value);
  const entry = (key: string): string => entries.get(key) ?? options.refuse(jaas, `needs ${key}="..." for ${name}`);
  const mechanism = mechanisms[name];
  if (mechanism !== 'oauthbearer') return { mechanism, username: entry('username'), password: entry('password') };
  const endpoint = options.require('properties.sasl.oauthbearer.token.endpoint.url', 'where tokens are issued');
  const tokenUrl = endpoint.value;
  if (!URL.canParse(tokenUrl) || !hasPlainHost(new URL(tokenUrl)))
    options.refuse(endpoint, 'must be a URL with one host');
  const grant = {
    tokenUrl,
    clientId: entry('clientId'),
    clientSecret: entry('clientSecret'),
    scope: entries.get('scope'),
  };
  return { mechanism, grant };
}

function parseJaas(text: string): Map<string, string> {
  const entries = text.matchAll(/\b(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s;]+))/g);
  return new Map(
    [...entries].map(([, key, double, single, bare]) => [key, (double ?? single ?? bare).replace(/\\(.)/g, '$1')]),
  );
}
