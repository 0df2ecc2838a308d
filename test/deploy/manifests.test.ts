import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { npmPackages, pythonPackage } from '../../scripts/services/packages.js';
import { run } from '../../scripts/services/processes.js';
import { ifAvailable } from '../support/availability.js';
import { folderWith } from '../support/files.js';
import { everyOption, helm, render } from './helm.js';

const [validator, models] = await Promise.all([
  ifAvailable('kubernetes-validate', 'install Python 3 and pip', () => pythonPackage('kubernetes-validate', '1.37.0')),
  ifAvailable('the models of custom resources', 'let npm reach its registry', () =>
    npmPackages('kubernetes-models', ['@kubernetes-models/prometheus-operator@6.0.0', '@kubernetes-models/keda@2.0.0']),
  ),
]);

const modelFolders: Record<string, string> = {
  'monitoring.coreos.com/v1': '@kubernetes-models/prometheus-operator/monitoring.coreos.com/v1',
  'keda.sh/v1alpha1': '@kubernetes-models/keda/keda.sh/v1alpha1',
};
const isCustom = ({ apiVersion }: { apiVersion: string }) => apiVersion in modelFolders;

function validate(objects: object[]): Promise<string> {
  const folder = folderWith({ 'all.yaml': objects.map((object) => JSON.stringify(object)).join('\n---\n') });
  const env = { ...process.env, PYTHONPATH: validator };
  return run('python3', ['-m', 'kubernetes_validate', '--strict', join(folder, 'all.yaml')], { env });
}

describe.runIf(helm && validator)("Kubernetes's own schemas", () => {
  it.each([
    ['the defaults', [], 5],
    ['every option', everyOption, 10],
  ])('accept the manifests of %s', async (_, flags, count) => {
    const { objects } = await render(flags);
    const report = await validate(objects.filter((object) => !isCustom(object)));
    expect(report.match(/ passed for resource /g)).toHaveLength(count);
  });

  it('would notice a misspelt field', async () => {
    const { find } = await render([], { tolerations: [{ opreator: 'Exists' }] });
    await expect(validate([find('Deployment')])).rejects.toThrow('opreator');
  });
});

describe.runIf(helm && models)('the models of custom resources', () => {
  // A model's validate() checks values but ignores unknown fields, so the compiler looks for those.
  it('accept the manifests of every option', async () => {
    const custom = (await render(everyOption)).objects.filter(isCustom);
    const lines = custom.flatMap(({ apiVersion, kind, ...body }) => [
      `import { ${kind} } from '${modelFolders[apiVersion]}/${kind}';`,
      `new ${kind}(${JSON.stringify(body)}).validate();`,
      `console.log('${kind}');`,
    ]);
    const misspelt = "new ScaledObject({ spec: { scaleTargetRef: { name: 'a' }, triggers: [], minReplicas: 1 } });";
    const cwd = folderWith({ 'check.mts': [...lines, '// @ts-expect-error', misspelt].join('\n') });
    symlinkSync(join(models, 'node_modules'), join(cwd, 'node_modules'));
    const options = ['--strict', '--skipLibCheck', '--module', 'nodenext', 'check.mts'];
    await run(process.execPath, [resolve('node_modules/typescript/bin/tsc'), ...options], { cwd });
    const checked = await run(process.execPath, ['check.mjs'], { cwd });
    expect(checked.trim().split('\n').sort()).toEqual(['PrometheusRule', 'ScaledObject', 'ServiceMonitor']);
  });
});
