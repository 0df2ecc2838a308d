import { describe, expect, test } from 'vitest';
import { loadPipeline } from '../../src/config/load-pipeline.js';
import { PipelineError } from '../../src/support/errors.js';
import { linesOf, runPlan } from '../sql/run-script.js';
import { folderWith } from '../support/files.js';
import { exactRows, pipelineCases } from './cases.js';

describe.each(['yaml', 'sql'] as const)('the %s cases', (language) => {
  const cases = pipelineCases(language);

  test.for(cases.filter(({ facts }) => !facts.refused))('$name gives its known rows', async (each) => {
    const env = each.variablesFor(folderWith());
    await runPlan(await loadPipeline(each.file, { env }));
    expect(exactRows(env.OUTPUT)).toEqual(each.expectedRows());
    expect({ rejected: linesOf(env.REJECTED).length, late: linesOf(env.LATE).length }).toMatchObject(each.facts);
  });

  test.for(cases.filter(({ facts }) => facts.refused))('$name is refused, naming the cause', async (each) => {
    const error = await loadPipeline(each.file, { env: each.variablesFor(folderWith()) }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(PipelineError);
    for (const word of each.facts.refused!) expect(error.message).toContain(word);
  });
});
