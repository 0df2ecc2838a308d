// Plays the kubelet: lays out a rendered pod's volumes in a folder, starts its command there, and asks its probes.
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort, host, spawnTethered } from '../../scripts/services/processes.js';
import { daymarkPath } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { describeWith, kafkaBrokers, uniqueName, waitFor } from '../support/services.js';
import { entrypointIn } from './entrypoint.js';
import { helm, render } from './helm.js';

type Secrets = Record<string, Record<string, string>>;

async function startPod(values: Record<string, object>, secrets: Secrets = {}) {
  const settings = { ...values.settings, http: { host, port: await freePort() } };
  const { find, pod } = await render([], { ...values, settings });
  const [container] = pod.spec.containers;

  const files: Record<string, string> = {};
  for (const { name, mountPath } of container.volumeMounts) {
    const { configMap, secret } = pod.spec.volumes.find((volume) => volume.name === name);
    const data = configMap ? find('ConfigMap', configMap.name).data : secrets[secret.secretName];
    for (const [key, text] of Object.entries<string>(data)) files[`${mountPath}/${key}`] = text;
  }
  const root = folderWith(files);
  const inRoot = (text: string) => text.replace(/^\/etc\//, () => `${root}/etc/`);
  const env: Record<string, string | undefined> = { PATH: process.env.PATH };
  for (const { name, value, valueFrom } of container.env) {
    env[name] = inRoot(value ?? secrets[valueFrom.secretKeyRef.name][valueFrom.secretKeyRef.key]);
  }

  expect(container.command).toBeUndefined();
  const child = spawnTethered(entrypointIn(root, daymarkPath), container.args.map(inRoot), { env, cwd: root });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (bytes) => (output.stdout += bytes));
  child.stderr.on('data', (bytes) => (output.stderr += bytes));

  async function ask(probe: 'startupProbe' | 'livenessProbe' | 'readinessProbe') {
    const { path, port } = container[probe].httpGet;
    const { containerPort } = container.ports.find(({ name }) => name === port);
    return (await fetch(`http://${host}:${containerPort}${path}`)).status;
  }
  await waitFor(async () => child.exitCode !== null || (await ask('startupProbe')) === 200);
  expect(child.exitCode, output.stderr).toBeNull();
  const stop = async () => (child.kill('SIGTERM'), (await exited)[0]);
  return { ask, output, stop };
}

const script = `
  SET 'pipeline.name' = 'NAME';
  CREATE TABLE sales (amount INT) WITH ('connector' = 'datagen', 'rows-per-second' = '10');
  CREATE TABLE copies (amount INT) WITH ('connector' = 'kafka', 'topic' = '\${TOPIC}', 'format' = 'json');
  INSERT INTO copies SELECT amount FROM sales;`;

function startKafkaPod(brokers: string[]) {
  const name = uniqueName('pod-test');
  const values = {
    pipeline: { sql: script.replace('NAME', name) },
    settings: { kafka: { brokers }, registry: { url: `http://${host}:1` } },
    env: [
      { name: 'TOPIC', valueFrom: { secretKeyRef: { name: 'reports', key: 'topic' } } },
      { name: 'DAYMARK_REGISTRY_TOKEN_FILE', value: '/etc/daymark/secrets/reports/token' },
    ],
    secretFiles: ['reports'],
  };
  return startPod(values, { reports: { topic: `${name}-copies`, token: 'not-a-real-token' } });
}

describe.runIf(helm)('the rendered pod', () => {
  it('runs the example, answers its three probes, and exits 0 on SIGTERM', async () => {
    const pod = await startPod({});
    expect([await pod.ask('livenessProbe'), await pod.ask('readinessProbe')]).toEqual([200, 200]);
    await waitFor(() => pod.output.stdout.includes('"revenue":'));
    expect(pod.output.stderr).not.toContain('"level":"warn"');
    expect(await pod.stop()).toBe(0);
  });

  it('is alive but not ready while Kafka is down', async () => {
    const pod = await startKafkaPod([`${host}:${await freePort()}`]);
    expect([await pod.ask('livenessProbe'), await pod.ask('readinessProbe')]).toEqual([200, 503]);
    expect(await pod.stop()).toBe(0);
  });

  describeWith(['kafka'], 'with Kafka', () => {
    it('runs a SQL script with its settings and secrets, and becomes ready', async () => {
      const pod = await startKafkaPod(kafkaBrokers());
      await waitFor(async () => (await pod.ask('readinessProbe')) === 200);
      expect(await pod.ask('livenessProbe')).toBe(200);
      expect(await pod.stop()).toBe(0);
    });
  });
});
