import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadEnvironment } from '../../src/sql/environment.js';
import type { Dialect } from '../../src/expressions/expression.js';
import { evaluateText } from '../../src/sql/evaluate.js';
import { BadValueError, PipelineError } from '../../src/support/errors.js';
import { readJsonLines } from '../support/files.js';
import { casesFolder } from './cases.js';

interface Case {
  readonly expression: string;
  readonly timeZone: string;
  readonly dialect?: Dialect;
  readonly type?: string;
  readonly value?: string | null;
  readonly error?: unknown;
}

async function answerTo({ expression, timeZone, dialect = 'flink' }: Case) {
  const environment = await loadEnvironment({ timeZone, dialect, functionModules: [] });
  return evaluateText(expression, { file: 'case' }, environment, Date.UTC(2024, 4, 20));
}

/** The cases fix neither the length of text nor the digits of a decimal. */
const familyOf = (type: string) => type.replace(/^(VAR)?CHAR\(\d+\)$/, 'STRING').replace(/^DECIMAL.*/, 'DECIMAL');

const cases = readJsonLines(join(casesFolder, 'expressions.jsonl')) as unknown as Case[];

test.for(cases.filter((each) => !('error' in each)))('$expression in $timeZone has its known answer', async (each) => {
  const { type, value } = await answerTo(each);
  if (each.type !== undefined) expect(familyOf(type)).toBe(familyOf(each.type));
  if (each.value !== undefined) expect(value).toBe(each.value);
});

test.for(cases.filter((each) => 'error' in each))('$expression in $timeZone is an error', async (each) => {
  await expect(answerTo(each)).rejects.toSatisfy(
    (error) => error instanceof PipelineError || error instanceof BadValueError,
  );
});

test('every zone id of the list is known', async () => {
  const ids = readFileSync(join(casesFolder, 'zone-ids.txt'), 'utf8').trim().split(/\s+/);
  expect(ids).toHaveLength(599);
  for (const id of ids) {
    const expression = `CONVERT_TZ('2020-07-01 12:00:00', '${id}', '${id}')`;
    expect((await answerTo({ expression, timeZone: id })).value, id).toBe('2020-07-01 12:00:00');
  }
});

test.each([
  ['America/Vancouver', '05'],
  ['America/Edmonton', '06'],
  ['Africa/Casablanca', '12'],
  ['SystemV/YST9', '03'],
  ['US/Pacific-New', '04'],
  ['Etc/GMT+8', '04'],
])('noon in UTC on 21 December 2026 is in %s the hour %s', async (zone, hour) => {
  const expression = `CONVERT_TZ('2026-12-21 12:00:00', 'UTC', '${zone}')`;
  expect((await answerTo({ expression, timeZone: 'UTC' })).value).toBe(`2026-12-21 ${hour}:00:00`);
});
