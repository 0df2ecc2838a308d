import { parseAllDocuments } from 'yaml';
import { condaPackage, hasMicromamba } from '../../scripts/services/conda.js';
import { run } from '../../scripts/services/processes.js';
import { ifAvailable } from '../support/availability.js';

export const chart = 'helm/daymark';
export const everyOption = ['--values', `${chart}/ci/every-option-values.yaml`];
export const helm = await ifAvailable('Helm', 'install micromamba or helm', async () => {
  if (await hasMicromamba()) return `${await condaPackage('kubernetes-helm', '4.2.0')}/bin/helm`;
  await run('helm', ['version']);
  return 'helm';
});

/** The manifests of a release called `shop`. */
export function renderText(flags: string[] = [], values: object = {}): Promise<string> {
  return run(helm, ['template', 'shop', chart, '--values', '-', ...flags], { input: JSON.stringify(values) });
}

export async function render(flags: string[] = [], values: object = {}) {
  const objects = parseAllDocuments(await renderText(flags, values)).map((document) => document.toJS());
  const find = (kind: string, name = 'shop-daymark') =>
    objects.find((object) => object.kind === kind && object.metadata.name === name);
  return { objects, find, pod: find('Deployment').spec.template };
}
