import { join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { describe, expect, it } from 'vitest';
import { loadSettings, misspeltVariables, withPlanConnections } from '../../src/config/load-settings.js';
import { createLogger } from '../../src/support/stream-logger.js';
import { folderWith } from '../support/files.js';

const fileWith = (content: string | Buffer) => join(folderWith({ file: content }), 'file');
const pem = '-----BEGIN CERTIFICATE-----\nabc\n-----END CERTIFICATE-----';
const login = { DAYMARK_KAFKA_SASL_MECHANISM: 'SCRAM-SHA-512', DAYMARK_KAFKA_SASL_USERNAME: 'user' };

describe('settings', () => {
  it('have defaults that need no file', () => {
    const { maxStateBytes, ...settings } = loadSettings({ env: {} });
    expect(settings).toEqual({
      kafka: { brokers: ['localhost:9092'], sessionTimeout: 10_000, transactionTimeout: 10_000, shufflePartitions: 8 },
      http: { host: '127.0.0.1' },
      log: { level: 'info', format: 'auto' },
      commitInterval: 1000,
      workers: 1,
    });
    expect(maxStateBytes).toBeGreaterThan(0);
    expect(maxStateBytes).toBeLessThanOrEqual(getHeapStatistics().heap_size_limit / 2);
  });

  it('come from a flag, then the environment, then the file, and an empty variable is unset', () => {
    const config = fileWith('workers: 2\ncommitInterval: 2s\nlog:\nhttp: { port: 2 }\nkafka: { brokers: [a:1, b:2] }');
    const env = { DAYMARK_CONFIG: config, DAYMARK_WORKERS: '3', DAYMARK_HTTP_PORT: '0', DAYMARK_COMMIT_INTERVAL: '' };
    expect(loadSettings({ flags: { workers: '4' }, env })).toMatchObject({
      workers: 4,
      http: { port: 0 },
      commitInterval: 2000,
      log: { level: 'info' },
      kafka: { brokers: ['a:1', 'b:2'] },
    });
  });

  it('take lists with commas, bare milliseconds and sizes', () => {
    const env = {
      DAYMARK_KAFKA_BROKERS: 'a:1, [::1]:2',
      DAYMARK_KAFKA_SESSION_TIMEOUT: '6000',
      DAYMARK_MAX_STATE_BYTES: '2MiB',
    };
    expect(loadSettings({ env })).toMatchObject({
      kafka: { brokers: ['a:1', '[::1]:2'], sessionTimeout: 6000 },
      maxStateBytes: 2 ** 21,
    });
  });

  it('load from the production file', () => {
    expect(loadSettings({ flags: { config: 'config/production.yaml' }, env: {} }).http).toEqual({
      host: '0.0.0.0',
      port: 9464,
    });
  });

  it('read secrets and certificates from files, which turns TLS on', () => {
    const env = {
      ...login,
      DAYMARK_KAFKA_SASL_PASSWORD_FILE: fileWith('0123 \n'),
      DAYMARK_KAFKA_TLS_CA_FILE: fileWith(pem),
    };
    expect(
      loadSettings({ flags: { config: fileWith('kafka: { sasl: { password: outranked } }') }, env }).kafka,
    ).toMatchObject({
      sasl: { mechanism: 'scram-sha-512', username: 'user', password: '0123 ' },
      tls: { ca: pem, verify: true },
    });
  });

  it('keep a password in a UTF-16 file as written', () => {
    const config = fileWith(Buffer.from('\uFEFFkafka: { sasl: { password: 0123 } }', 'utf16le'));
    expect(loadSettings({ flags: { config }, env: login }).kafka.sasl).toMatchObject({ password: '0123' });
  });

  it("take the login out of the registry's address", () => {
    const { registry } = loadSettings({ env: { DAYMARK_REGISTRY_URL: 'https://user:p%40ss@host/path/' } });
    expect(registry).toEqual({ url: 'https://host/path', username: 'user', password: 'p@ss' });
  });

  it.each([
    [{ DAYMARK_WORKERS: '1e1' }, 'DAYMARK_WORKERS must be a whole number, but it is "1e1"'],
    [{ DAYMARK_HTTP_PORT: '70000' }, 'must be at most 65535'],
    [{ DAYMARK_KAFKA_SESSION_TIMEOUT: '10' }, 'must be at least 1s'],
    [{ DAYMARK_KAFKA_TLS_VERIFY: 'no' }, 'must be true or false'],
    [{ DAYMARK_KAFKA_BROKERS: 'kafka://a:1' }, 'must list host:port pairs'],
    [{ DAYMARK_MAX_STATE_BYTES: 'lots' }, 'such as 512MiB'],
    [{ DAYMARK_KAFKA_SASL_PASSWORD: 'x' }, 'needs kafka.sasl.mechanism'],
    [login, 'needs kafka.sasl.password (DAYMARK_KAFKA_SASL_PASSWORD)'],
    [{ ...login, DAYMARK_KAFKA_SASL_PASSWORD_FILE: 'no-such-file' }, 'no such file'],
    [{ DAYMARK_KAFKA_SASL_MECHANISM: 'oauthbearer' }, 'exactly one of'],
    [{ DAYMARK_KAFKA_TLS_CA: '/etc/ca.pem' }, 'use DAYMARK_KAFKA_TLS_CA_FILE'],
    [{ DAYMARK_KAFKA_TLS_CERTIFICATE: pem }, 'for mutual TLS'],
    [
      { DAYMARK_REGISTRY_URL: 'user:hunter2@host' },
      /^DAYMARK_REGISTRY_URL must be an address that starts with http:\/\/ or https:\/\/$/,
    ],
  ])('refuse %j', (env, message) => {
    expect(() => loadSettings({ env })).toThrow(message);
  });

  it("give a file's errors together, with their lines", () => {
    const config = fileWith('kafka:\n  broker: a:1\nworkers: none');
    expect(() => loadSettings({ flags: { config }, env: {} })).toThrow(
      /:2:3: .*did you mean "brokers"\?\n.*:3:1: workers must be/,
    );
  });

  it("notice a misspelt variable, but not Kubernetes' own", () => {
    const env = { DAYMARK_KAFKA_BROKER: 'a:1', DAYMARK_PORT: 'tcp://10.0.0.1:9464', DAYMARK_SERVICE_HOST: '10.0.0.1' };
    expect(misspeltVariables(env)).toEqual([
      'DAYMARK_KAFKA_BROKER is not a setting; did you mean DAYMARK_KAFKA_BROKERS?',
    ]);
  });

  it("yield to a script's connections, and keep the registry's login from another registry", () => {
    const settings = loadSettings({
      env: { ...login, DAYMARK_KAFKA_SASL_PASSWORD: 'x', DAYMARK_REGISTRY_URL: 'https://u:p@ours' },
    });
    const merged = (url: string) =>
      withPlanConnections(settings, { connections: { kafka: { brokers: ['b:2'] }, registry: { url } } });
    expect(merged('https://ours').kafka).toEqual({ ...settings.kafka, brokers: ['b:2'] });
    expect(merged('https://ours').registry).toMatchObject({ password: 'p' });
    expect(merged('https://theirs').registry).toEqual({ url: 'https://theirs' });
  });
});

describe('the log', () => {
  function linesOf(isTTY: boolean): string[] {
    const lines: string[] = [];
    const log = createLogger({ level: 'warn', format: 'auto' }, { isTTY, write: (line) => lines.push(line) });
    log.info('not shown');
    log.warn('bad \u001b[2J', { level: 'other', offset: 3 });
    return lines;
  }

  it('is JSON lines, whose own fields cannot be replaced', () => {
    expect(linesOf(false).map((line) => JSON.parse(line))).toEqual([
      { time: expect.any(String), level: 'warn', message: 'bad \u001b[2J', offset: 3 },
    ]);
  });

  it('is text on a terminal, with control characters disarmed', () => {
    expect(linesOf(true)).toEqual([expect.stringMatching(/^\S+ warn {2}bad \\x1b\[2J level=other offset=3\n$/)]);
  });
});
