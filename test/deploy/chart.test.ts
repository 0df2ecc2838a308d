import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { withCurrentSettings } from '../../scripts/reference/chart-schema.js';
import { run } from '../../scripts/services/processes.js';
import { folderWith } from '../support/files.js';
import { chart, everyOption, helm, render } from './helm.js';

const chartFile = (name: string) => readFileSync(join(chart, name), 'utf8');

it("has a values schema that lists today's settings", async () => {
  const filepath = `${chart}/values.schema.json`;
  const options = { ...(await resolveConfig(filepath)), filepath };
  const text = await format(withCurrentSettings(chartFile('values.schema.json')), options);
  await expect(text).toMatchFileSnapshot(`../../${filepath}`);
});

describe.runIf(helm)('the chart', () => {
  it.each([[[]], [everyOption]])('passes helm lint --strict with %j', async (flags) => {
    expect(await run(helm, ['lint', '--strict', chart, ...flags])).toContain('0 chart(s) failed');
  });

  it("deploys this package's version, locked down", async () => {
    const { spec } = (await render()).pod;
    expect(spec).toMatchObject({ automountServiceAccountToken: false, securityContext: { runAsNonRoot: true } });
    expect(spec.containers[0]).toMatchObject({
      image: `daymark:${JSON.parse(readFileSync('package.json', 'utf8')).version}`,
      securityContext: { readOnlyRootFilesystem: true, allowPrivilegeEscalation: false },
    });
  });

  it("takes each replica's rack from a label of its pod", async () => {
    const { spec } = (await render(['--set', 'rackFromPodLabel=topology.kubernetes.io/zone'])).pod;
    expect(spec.containers[0].env).toContainEqual({
      name: 'DAYMARK_KAFKA_RACK',
      valueFrom: { fieldRef: { fieldPath: "metadata.labels['topology.kubernetes.io/zone']" } },
    });
  });

  it.each([
    ['replicaCuont=2', 'replicaCuont'],
    ['serviceMonitor.enable=true', 'enable'],
    ['resources.limits.memroy=1Gi', 'memroy'],
    ['settings.kafka.broker=kafka:9092', 'broker'],
    ['settings.kafka.sasl.password=secret', 'password'],
    ['pipeline.yaml.name=sales', '/pipeline/yaml'],
    ['pipeline.yaml=a,pipeline.sql=b', 'give only one of'],
    ['pipeline.existingConfigMap.name=mine,pipeline.files.a=b', 'put the files in that ConfigMap'],
    ['backfill.enabled=true', 'a backfill needs from'],
    ['keda.minReplicas=0', 'minReplicas'],
    ['keda.enabled=true,keda.brokers=kafka:9092', 'set keda.consumerGroup'],
    ['keda.enabled=true,keda.consumerGroup=sales', 'set keda.brokers'],
  ])('refuses %s', async (setting, message) => {
    await expect(render(['--set', setting])).rejects.toThrow(message);
  });

  it.each(['yaml', 'sql'])('hands over every character of a pipeline.%s', async (language) => {
    const text = '\uFEFF  a: "${URL:-x}" {{ .Release.Name }} $(HOME) \\n\r\n---\n\tZürich 東京 🕰 \n\n\n';
    const file = join(folderWith({ pipeline: text }), 'pipeline');
    const { find, pod } = await render(['--set-file', `pipeline.${language}=${file}`]);
    expect(find('ConfigMap', 'shop-daymark-pipeline').data).toEqual({ [`shop.${language}`]: text });
    expect(pod.spec.containers[0].args).toEqual(['run', `/etc/daymark/pipeline/shop.${language}`]);
  });

  it('runs a backfill and a nightly check as the replicas run, in pods that the Service does not take', async () => {
    const { objects, find, pod } = await render(everyOption);
    const jobs = [objects.find(({ kind }) => kind === 'Job'), find('CronJob', 'shop-daymark-check').spec.jobTemplate];
    const [backfill, check] = jobs.map(({ spec }) => spec.template);
    const [, file] = pod.spec.containers[0].args;
    expect([backfill, check].map(({ spec }) => spec.containers[0].args.join(' '))).toEqual([
      `backfill ${file} --from 2026-10-26 --to 2026-11-02 --query daily`,
      `backfill ${file} --from today-3d --to today --check`,
    ]);
    const shared = ({ spec: { volumes, initContainers, containers } }) => [
      volumes,
      initContainers[0].name,
      containers[0].env,
    ];
    expect([backfill, check].map(shared)).toEqual([shared(pod), shared(pod)]);
    expect(backfill.metadata.labels).not.toMatchObject(find('Service').spec.selector);
  });

  it('mounts an existing ConfigMap in place of its own', async () => {
    const { find, pod } = await render([], { pipeline: { existingConfigMap: { name: 'mine', key: 'job.sql' } } });
    expect(find('ConfigMap', 'shop-daymark-pipeline')).toBeUndefined();
    expect(pod.spec.volumes).toContainEqual({ name: 'pipeline', configMap: { name: 'mine' } });
    expect(pod.spec.containers[0].args).toEqual(['run', '/etc/daymark/pipeline/job.sql']);
  });

  it('rolls the pods for a new pipeline, file or setting, and not for scaling', async () => {
    const changes = ['replicaCount=1', 'replicaCount=3', 'pipeline.yaml=a', 'pipeline.files.a=b', 'settings.workers=2'];
    const [before, ...after] = await Promise.all(changes.map(async (change) => (await render(['--set', change])).pod));
    expect(after.map((pod) => JSON.stringify(pod) !== JSON.stringify(before))).toEqual([false, true, true, true]);
  });

  it('carries the alerts and the dashboard unchanged, but for the address of the runbook', async () => {
    const { find } = await render(everyOption);
    const runbook = 'https://wiki.example.com/daymark?page=runbook&view=1';
    const alerts = chartFile('files/alerts.yaml').replaceAll('docs/runbook.md', runbook);
    expect(find('PrometheusRule').spec).toEqual(parse(alerts));
    const dashboard = find('ConfigMap', 'shop-daymark-dashboard');
    expect(dashboard.data['daymark.json']).toBe(chartFile('files/dashboard.json'));
    expect(dashboard.metadata).toMatchObject({ namespace: 'monitoring', labels: { grafana_dashboard: '1' } });
  });

  it('leaves the number of replicas to KEDA', async () => {
    const { find } = await render(everyOption);
    expect(find('Deployment').spec).not.toHaveProperty('replicas');
    const metadata = { bootstrapServers: 'kafka-0.kafka:9092,kafka-1.kafka:9092', lagThreshold: '1000000' };
    expect(find('ScaledObject').spec).toMatchObject({ minReplicaCount: 1, triggers: [{ metadata }] });
  });

  it('admits nobody when the network policy names nobody', async () => {
    const { spec } = (await render([], { networkPolicy: { enabled: true, ingressFrom: [] } })).find('NetworkPolicy');
    expect(spec.policyTypes).toEqual(['Ingress']);
    expect(spec).not.toHaveProperty('ingress');
  });
});
