import { describe, expect, it } from 'vitest';
import { runDaymark } from '../support/cli.js';
import { parseJsonLines } from '../support/files.js';

describe('daymark eval', () => {
  it('prints the value of an expression, even one that begins with a minus sign', async () => {
    expect(await runDaymark(['eval', '-7 / 2'])).toMatchObject({ code: 0, stdout: '-3\n' });
  });

  it('reads the clock in the given zone', async () => {
    const args = ['eval', '--time-zone', 'Asia/Tokyo', '--now', '2024-05-20T20:00:00Z', 'CURRENT_DATE'];
    expect(await runDaymark(args)).toMatchObject({ code: 0, stdout: '2024-05-21\n' });
  });

  it('answers each line of its input with a line of JSON, and goes on after an error', async () => {
    const { stdout } = await runDaymark(['eval', '--json'], {
      stdin: "\ufeffDATE '2024-05-20'\r\n1 +\n1 / 0\nNULLIF(1, 1)",
    });
    expect(parseJsonLines(stdout)).toEqual([
      { type: 'DATE', value: '2024-05-20' },
      { error: expect.stringContaining('expected an expression') },
      { error: 'division by zero' },
      { type: 'INT', value: null },
    ]);
  });

  it.each([
    [['1 +'], 2, 'expected an expression'],
    [['1 / 0'], 1, 'division by zero'],
    [['--time-zone', 'Europe/Berlim', '1'], 2, 'Europe/Berlin'],
    [['--jsno'], 2, 'unknown option'],
  ])('with %j exits %i', async (args, code, message) => {
    expect(await runDaymark(['eval', ...args])).toMatchObject({
      code,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});
