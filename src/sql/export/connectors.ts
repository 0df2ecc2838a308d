import type { Component, Options } from '../../plan/nodes/options.js';
import { quote, type Place } from '../../support/errors.js';
import { tlsAskedBy, tlsModeOf } from '../../support/mysql-tls.js';
import type { Draft, TableOptions } from './draft.js';

const loginModules = {
  plain: 'plain.PlainLoginModule',
  'scram-sha-256': 'scram.ScramLoginModule',
  'scram-sha-512': 'scram.ScramLoginModule',
  oauthbearer: 'oauthbearer.OAuthBearerLoginModule',
} as const;

export function kafkaConnectionOptions(draft: Draft): TableOptions {
  const { brokers, tls, sasl } = draft.servers.kafka;
  if (tls?.ca !== undefined || tls?.certificate !== undefined) {
    draft.differs("Certificates are not exported; add them to each Kafka table as 'properties.ssl.*' options.");
  }
  const protocol = `${sasl ? 'SASL_' : ''}${tls ? 'SSL' : 'PLAINTEXT'}`;
  const options = {
    connector: 'kafka',
    'properties.bootstrap.servers': brokers.join(','),
    'properties.security.protocol': protocol === 'PLAINTEXT' ? undefined : protocol,
  };
  if (sasl === undefined) return options;
  const jaas = (login: string): TableOptions => ({
    'properties.sasl.mechanism': sasl.mechanism.toUpperCase(),
    'properties.sasl.jaas.config': `org.apache.kafka.common.security.${loginModules[sasl.mechanism]} required ${login};`,
  });
  if (sasl.mechanism !== 'oauthbearer') {
    return {
      ...options,
      ...jaas(`username="${draft.secret('KAFKA_USERNAME')}" password="${draft.secret('KAFKA_PASSWORD')}"`),
    };
  }
  const scope = sasl.grant?.scope === undefined ? '' : ` scope=${JSON.stringify(sasl.grant.scope)}`;
  return {
    ...options,
    ...jaas(
      `clientId="${draft.secret('KAFKA_CLIENT_ID')}" clientSecret="${draft.secret('KAFKA_CLIENT_SECRET')}"${scope}`,
    ),
    'properties.sasl.oauthbearer.token.endpoint.url': draft.secret('KAFKA_TOKEN_URL'),
    'properties.sasl.login.callback.handler.class':
      'org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginCallbackHandler',
  };
}

/** Only the server and the database are taken from the URL, since the rest of it may hold a password. */
export function jdbcOptions(table: string, options: Options, draft: Draft): TableOptions {
  const url = new URL(
    String(options.url)
      .trim()
      .replace(/^jdbc:/, ''),
  );
  const usesTls = tlsModeOf(options, tlsAskedBy(url)) !== 'off';
  if (usesTls) draft.differs(`TLS settings are not exported; check them in the URL of the table ${quote(table)}.`);
  return {
    connector: 'jdbc',
    url: `jdbc:mysql://${url.host}${url.pathname}${usesTls ? '?sslMode=VERIFY_IDENTITY' : ''}`,
    'table-name': String(options.table),
    username: draft.secret(`${table}_USERNAME`),
    password: draft.secret(`${table}_PASSWORD`),
  };
}

export function registryOptions(prefix: string, { subject, schema }: Options, draft: Draft): TableOptions {
  const { registry } = draft.servers;
  const url = registry && new URL(registry.url);
  const hasLogin = registry?.username !== undefined || Boolean(url?.username);
  const hasToken = registry?.token !== undefined;
  draft.differs("Flink makes an Avro schema from the columns, and maps Avro's time types in its own way; check them.");
  return {
    format: prefix,
    [`${prefix}.url`]: url ? url.origin + url.pathname.replace(/\/$/, '') : draft.secret('REGISTRY_URL'),
    [`${prefix}.subject`]: subject as string | undefined,
    [`${prefix}.schema`]: schema === 'latest' ? undefined : (schema as string | undefined),
    [`${prefix}.basic-auth.credentials-source`]: hasLogin ? 'USER_INFO' : undefined,
    [`${prefix}.basic-auth.user-info`]: hasLogin ? draft.secret('REGISTRY_USER_INFO') : undefined,
    [`${prefix}.bearer-auth.credentials-source`]: hasToken ? 'STATIC_TOKEN' : undefined,
    [`${prefix}.bearer-auth.token`]: hasToken ? draft.secret('REGISTRY_TOKEN') : undefined,
  };
}

/** The options that reading and writing a format have in common. */
export function formatOptions({ name, options }: Component, place: Place, draft: Draft): TableOptions {
  switch (name) {
    case 'json':
    case 'debezium-json':
      return { format: name };
    case 'canal-json':
    case 'maxwell-json': {
      const { database, table } = options as Record<string, string | undefined>;
      if (name === 'maxwell-json' && (database ?? table) !== undefined)
        draft.refuse(place, "a choice among Maxwell's tables");
      return { format: name, [`${name}.database.include`]: database, [`${name}.table.include`]: table };
    }
    case 'csv':
      if (options.decimalSeparator === ',') draft.refuse(place, 'CSV with decimal commas');
      if (options.quote === '') draft.refuse(place, 'CSV with no quote character');
      return {
        format: name,
        'csv.field-delimiter': options.delimiter === 'tab' ? '\\t' : (options.delimiter as string | undefined),
        'csv.quote-character': options.quote === '"' ? undefined : String(options.quote),
        'csv.null-literal': options.nullText as string | undefined,
      };
    case 'avro':
      return registryOptions('avro-confluent', options, draft);
    case 'debezium-avro':
      return registryOptions('debezium-avro-confluent', options, draft);
    default:
      draft.refuse(place, `the format ${name}, since it has no such format for a schema registry`);
      return {};
  }
}
