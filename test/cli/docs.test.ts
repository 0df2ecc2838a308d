import { Ajv } from 'ajv';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { jsonSchemaOf } from '../../scripts/reference/json-schema.js';
import { runTestFile } from '../../src/cli/testing/test-file.js';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { pipelineKeys } from '../../src/config/pipeline/keys.js';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { blocksOf, type Block } from './markdown.js';

const pages = globSync(['README.md', 'docs/**/*.md']);
const blocks = pages.flatMap(blocksOf);
const partCount = ({ language, text }: Block) =>
  language === 'yaml' ? (text.match(/^(sources|queries|sinks):/gm)?.length ?? 0) : 0;
const isWhole = (block: Block) =>
  block.language === 'sql'
    ? /CREATE TABLE[^]*'connector'[^]*(INSERT INTO|SELECT)/i.test(block.text)
    : partCount(block) === 3;

/** A value for each variable that has no default. */
function variablesOf(text: string) {
  const names = [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => name);
  return Object.fromEntries(
    names.map((name) => [
      name,
      /MYSQL_URL|DATABASE/.test(name) ? 'mysql://host/shop' : /BROKERS/.test(name) ? 'host:9092' : 'example',
    ]),
  );
}

describe('the manual', () => {
  it.each(blocks.filter(isWhole))('has a pipeline that compiles at $place', async ({ language, text, file }) => {
    // A module that the pipeline names is the page's JavaScript.
    const module = blocks.find((block) => block.file === file && /^(js|javascript)$/.test(block.language));
    const modules = [...text.matchAll(/[\w./-]+\.m?js\b/g)].map(([name]) => [name, module?.text ?? '']);
    const folder = folderWith({ 'package.json': '{"type": "module"}', ...Object.fromEntries(modules) });
    const plan = await compilePipeline(text, join(folder, `pipeline.${language}`), { env: variablesOf(text) });
    expect(plan.queries.length).toBeGreaterThan(0);
  });

  it('uses only keys and choices that exist in its parts of pipelines', () => {
    const check = new Ajv({ strict: false, allErrors: true }).compile(JSON.parse(jsonSchemaOf(pipelineKeys)));
    const parts = blocks.filter((block) => !isWhole(block) && partCount(block) > 0);
    const faults = parts.flatMap(({ place, text }) => {
      check(parse(text));
      return (check.errors ?? [])
        .filter(({ keyword }) => keyword === 'additionalProperties' || keyword === 'enum')
        .map((error) => ({ place, ...error }));
    });
    expect(faults).toEqual([]);
  });

  it('links only to files that exist', () => {
    const broken = pages.flatMap((file) =>
      [...readFileSync(file, 'utf8').matchAll(/\]\((?!\w+:|#)([\w./-]+)[^)]*\)/g)]
        .map(([, target]) => join(file, '..', target))
        .filter((path) => !existsSync(path)),
    );
    expect(broken).toEqual([]);
  });

  it('has a test file on its page about testing that passes', async () => {
    const folder = folderWith({ 'example.test.yaml': blocksOf('docs/testing.md')[0].text });
    cpSync('config', join(folder, 'config'), { recursive: true });
    expect(await runTestFile(join(folder, 'example.test.yaml'), {})).toEqual([{ name: expect.any(String) }]);
  });

  it('has a tutorial whose commands print what it shows', async () => {
    const tutorial = blocksOf('docs/tutorial.md');
    const [written, test, onKafka] = tutorial.filter(({ language }) => language === 'yaml').map(({ text }) => text);
    const cwd = folderWith({ 'config/sales.jsonl': readFileSync('config/sales.jsonl'), 'sales.test.yaml': test });
    for (const { text } of tutorial.filter(({ language }) => language === 'console')) {
      const [command, ...shown] = text.trimEnd().split('\n');
      const { code, stdout } = await runDaymark(command.split(' ').slice(2), { cwd });
      expect(code, command).toBe(0);
      expect(stdout.split('\n')).toEqual(expect.arrayContaining(shown.filter((line) => line !== '...')));
    }
    expect(readFileSync(join(cwd, 'sales.yaml'), 'utf8')).toBe(written);
    writeFileSync(join(cwd, 'sales.yaml'), onKafka);
    expect(await runTestFile(join(cwd, 'sales.test.yaml'), { env: variablesOf(onKafka) })).toEqual([
      { name: expect.any(String) },
    ]);
  });
});

describe('each example', () => {
  it.each(globSync('config/*.{yaml,sql}', { ignore: ['**/*.test.yaml', '**/production.yaml'] }))(
    '%s passes its tests',
    async (file) => {
      const outcomes = await runTestFile(file.replace(/\.\w+$/, '.test.yaml'), { env: {} });
      expect(outcomes.map(({ failure }) => failure)).toEqual(outcomes.map(() => undefined));
    },
  );
});
