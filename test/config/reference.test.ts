import { Ajv } from 'ajv';
import { readFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { globSync } from 'tinyglobby';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { jsonSchemaOf } from '../../scripts/reference/json-schema.js';
import { referencePage, settingsPage } from '../../scripts/reference/pages.js';
import { testFileKeys } from '../../src/cli/testing/keys.js';
import { pipelineKeys } from '../../src/config/pipeline/keys.js';

describe('generated files (`npm run reference` writes them again)', () => {
  it.each([
    ['docs/reference.md', referencePage],
    ['docs/settings.md', settingsPage],
    ['config/pipeline.schema.json', () => jsonSchemaOf(pipelineKeys)],
    ['config/test.schema.json', () => jsonSchemaOf(testFileKeys)],
  ])('%s says what the declarations say', async (filepath, generate) => {
    const text = await format(generate(), { ...(await resolveConfig(filepath)), filepath });
    await expect(text).toMatchFileSnapshot(`../../${filepath}`);
  });
});

describe("the editor's schemas", () => {
  const ajv = new Ajv({ strict: false });
  const [checkPipeline, checkTests] = [pipelineKeys, testFileKeys].map((keys) =>
    ajv.compile(JSON.parse(jsonSchemaOf(keys))),
  );
  const examples = globSync('config/*.yaml', { ignore: ['config/production.yaml'] });

  it.each(examples)('accept %s', (file) => {
    const check = file.endsWith('.test.yaml') ? checkTests : checkPipeline;
    check(parse(readFileSync(file, 'utf8'), { merge: true }));
    expect(check.errors).toBeNull();
  });

  it.each([
    ['a misspelt key', 'maxDelay:', 'maxDealy:'],
    ["another connector's option", 'topic: sales', 'path: sales'],
    ['an unknown connector', 'connector: kafka', 'connector: kafak'],
    ['a window without the key that its type needs', 'type: tumble', 'type: hop'],
    ['a duration without a unit', 'size: 1d', 'size: 1'],
  ])('refuse %s', (_name, right, wrong) => {
    const text = readFileSync('config/daily-revenue.yaml', 'utf8');
    expect(checkPipeline(parse(text.replace(right, wrong)))).toBe(false);
  });
});
