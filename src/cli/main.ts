#!/usr/bin/env node
// Each command is imported when it is chosen, so that none pays for the others' start-up.
import { Command, CommanderError, Option } from 'commander';
import { withoutLogins } from '../support/addresses.js';
import type { EvalOptions } from './eval.js';
import { exitCodes, reportFailure } from './failure.js';
import { settingFlagsOf, withSettingFlags } from './setting-flags.js';
import { stopSignal } from './stop-signal.js';
import { version } from './version.js';

type Options = Record<string, unknown>;

const pipelineFile = 'a pipeline in YAML, or a Flink SQL script';

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

const program = new Command('daymark')
  .description('Turns Kafka events into windowed totals that are right in any time zone.')
  .version(version)
  .showHelpAfterError('(add --help for usage)')
  .configureOutput({ outputError: (text, write) => write(withoutLogins(text)) })
  .exitOverride();

withSettingFlags(program.command('run'))
  .description('run a pipeline; a bounded run ends by closing every window')
  .argument('<file>', pipelineFile)
  .action(async (file: string, options: Options) => {
    const signal = stopSignal();
    const { runCommand } = await import('./run.js');
    process.exitCode = await runCommand(file, settingFlagsOf(options), signal);
  });

withSettingFlags(program.command('validate'))
  .description('check a pipeline without running it')
  .argument('<file>', pipelineFile)
  .option(
    '--connect',
    'also check the servers, say what a run would do to the stored state, and try a few real records',
  )
  .action(async (file: string, options: Options) => {
    const { validateCommand } = await import('./validate.js');
    process.exitCode = await validateCommand(file, options.connect === true, settingFlagsOf(options));
  });

withSettingFlags(program.command('explain'))
  .description('show column types, which zone applies where, and sample windows')
  .argument('<file>', pipelineFile)
  .option('--at <time>', 'the time that samples start from (default: now)')
  .action(async (file: string, options: Options) => {
    const { explainCommand } = await import('./explain.js');
    process.exitCode = await explainCommand(file, options.at as string | undefined, settingFlagsOf(options));
  });

withSettingFlags(program.command('test'))
  .description('run your own events against expected rows, with no broker')
  .argument('<paths...>', 'test files, pipelines that have a .test.yaml beside them, or folders')
  .action(async (paths: string[], options: Options) => {
    const { testCommand } = await import('./test.js');
    process.exitCode = await testCommand(paths, settingFlagsOf(options));
  });

withSettingFlags(program.command('init'))
  .description('write a pipeline from a sample file or a topic')
  .argument('[sample]', 'a JSON Lines or CSV file')
  .option('--topic <name>', 'sample a Kafka topic instead')
  .option('--time-zone <zone>', 'the zone of days, and of times without an offset')
  .addOption(new Option('--date-order <order>', 'how to read 03/04/2025').choices(['day-first', 'month-first']))
  .option('--event-time <field>', 'the field to use as event time, in place of the guess')
  .option('-o, --output <file>', 'save the pipeline in this new file, as well as printing it')
  .action(async (sample: string | undefined, options: Options) => {
    const { initCommand } = await import('./init.js');
    process.exitCode = await initCommand(sample, options, settingFlagsOf(options));
  });

withSettingFlags(program.command('export'))
  .description('print the same pipeline as a Flink SQL script, with no secret in it')
  .argument('<file>', pipelineFile)
  .action(async (file: string, options: Options) => {
    const { exportCommand } = await import('./export.js');
    process.exitCode = await exportCommand(file, settingFlagsOf(options));
  });

withSettingFlags(program.command('backfill'))
  .description('recompute closed windows into the sinks, beside the running pipeline')
  .argument('<file>', pipelineFile)
  .option('--from <time>', 'the windows that begin at or after this wall clock: 2026-10-26, or today-7d')
  .option('--to <time>', 'and before this one')
  .option('--query <name>', 'only this query')
  .option('--check', 'write nothing; list the rows that differ, and exit 1 if there are any')
  .option('--whole-input', 'read each topic whole, in place of searching it for the range')
  .action(async (file: string, options: Options) => {
    const signal = stopSignal();
    const { backfillCommand } = await import('./backfill.js');
    process.exitCode = await backfillCommand(file, options, settingFlagsOf(options), signal);
  });

withSettingFlags(program.command('inspect'))
  .description('print what the open windows hold now, or sum up the records that were set aside')
  .argument('<file>', pipelineFile)
  .option('--query <name>', 'only this query')
  .option('--group <column=value>', 'only the rows with this value; may be repeated', repeated)
  .option('--limit <count>', 'rows for each query (default: 100), or examples for each reason (default: 3)')
  .option('--json', 'print one line of JSON for each row or reason')
  .option('--rejected', 'sum up the rejected records by reason')
  .option('--late', 'sum up the late records')
  .action(async (file: string, options: Options) => {
    const { inspectCommand } = await import('./inspect.js');
    process.exitCode = await inspectCommand(file, options, settingFlagsOf(options));
  });

withSettingFlags(program.command('reset'))
  .description("delete a pipeline's stored positions and open windows, so that it starts over")
  .argument('<file>', pipelineFile)
  .option('-y, --yes', 'do not ask')
  .action(async (file: string, options: Options) => {
    const { resetCommand } = await import('./reset.js');
    process.exitCode = await resetCommand(file, settingFlagsOf(options), options.yes === true);
  });

program
  .command('demo')
  .description('total generated sales by local day across a change of the clocks, with no broker')
  .action(async () => {
    const { demoCommand } = await import('./demo.js');
    process.exitCode = await demoCommand();
  });

program
  .command('eval')
  .description('evaluate a Flink SQL expression, or one from each line of the input')
  .argument('[expression]', 'quoted for the shell')
  .option('--time-zone <zone>', "the job's time zone (default: UTC, or UTC+8 in the blink dialect)")
  .addOption(new Option('--dialect <dialect>', 'what TIMESTAMP means').choices(['flink', 'blink']).default('flink'))
  .option('--json', 'answer each expression with one line of JSON: its type and value, or an error')
  .option('--now <time>', 'hold the clock at this time')
  .option('--functions <module>', 'load your own functions; may be repeated', repeated)
  // An expression may begin with a minus sign.
  .allowUnknownOption()
  .action(async (expression: string | undefined, options: EvalOptions) => {
    const { evalCommand } = await import('./eval.js');
    process.exitCode = await evalCommand(expression, options);
  });

function printError(message: string): void {
  process.stderr.write(`error: ${message}\n`);
}

// A reader such as `head` may leave early. Nothing more is committed, so nothing that it missed counts as written.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  process.exit(error.code === 'EPIPE' ? exitCodes.done : reportFailure(error, printError));
});
process.stderr.on('error', () => undefined);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? exitCodes.done : exitCodes.badInput;
  else process.exitCode = reportFailure(error, printError);
}

// A user's function or a client library may have left a timer or a socket open.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
process.exit();
