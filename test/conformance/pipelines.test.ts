import { describe, expect, test } from 'vitest';
import { loadPipeline } from '../../src/config/load-pipeline.js';
import { PipelineError } from '../../src/support/errors.js';
import { silentLogger } from '../../src/support/logger.js';
import { linesOf, runPlan } from '../sql/run-script.js';
import { folderWith } from '../support/files.js';
import { exactRows, pipelineCases } from './cases.js';
import { withRestarts } from './restarts.js';

const ways = {
  'in one go': runPlan,
  'on three mergers, with a restart in the middle': withRestarts(3, (sent, all) => sent === Math.ceil(all / 2)),
  'on two mergers, with a restart after every record': withRestarts(2, () => true),
};

describe.each(['yaml', 'sql', 'input', 'relational'] as const)('the %s cases', (suite) => {
  const cases = pipelineCases(suite);

  describe.each(Object.entries(ways))('%s', (_, run) => {
    test.for(cases.filter(({ facts }) => !facts.refused))('$name gives its known rows', async (each) => {
      const env = each.variablesFor(folderWith());
      const { warns = [], final, changes, ...counts } = each.facts;
      const plan = await loadPipeline(each.file, { env });
      const warnings = plan.warnings.map(({ message }) => message);
      await run(plan, { ...silentLogger, warn: (message) => void warnings.push(message) });
      for (const word of warns) expect(warnings.join('\n')).toContain(word);
      expect(exactRows(env.OUTPUT, { final, changes })).toEqual(each.expectedRows());
      expect({ rejected: linesOf(env.REJECTED).length, late: linesOf(env.LATE).length }).toMatchObject(counts);
    });
  });

  test.for(cases.filter(({ facts }) => facts.refused))('$name is refused, naming the cause', async (each) => {
    const error = await loadPipeline(each.file, { env: each.variablesFor(folderWith()) }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(PipelineError);
    for (const word of each.facts.refused!) expect(error.message).toContain(word);
  });
});
