import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { loadEnvironment } from '../sql/environment.js';
import type { Dialect } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';
import { evaluateText } from '../sql/evaluate.js';
import { BadValueError, PipelineError, quote } from '../support/errors.js';
import { millisOf } from '../time/instant.js';
import { parseTimestamp } from '../time/parse.js';
import { instantIn } from '../time/timestamps.js';
import { checkTimeZone } from '../time/zones.js';
import { exitCodes } from './failure.js';
import type { Shell } from './shell.js';

export interface EvalOptions {
  readonly timeZone?: string;
  readonly dialect: Dialect;
  readonly json?: boolean;
  readonly functions?: readonly string[];
  readonly now?: string;
}

interface Calculator {
  readonly environment: Environment;
  readonly clock: () => number;
  readonly json: boolean;
}

const statementStart = /^\s*(SET|RESET|SELECT|WITH|VALUES|CREATE|DROP|DESC|DESCRIBE|INSERT|EXECUTE|SHOW|USE|ALTER)\b/i;
const greeting = `Type an expression, or a statement that ends in a semicolon: SET, SELECT, CREATE TABLE ... AS or DESC. Ctrl-D leaves.\n`;

/** Evaluates `expression`, or without one each line of the input. Gives the exit code. */
export async function evalCommand(expression: string | undefined, options: EvalOptions): Promise<number> {
  if (expression !== undefined && /^--[\w-]+(=|$)/.test(expression)) {
    throw new PipelineError(`unknown option ${quote(expression)}; add --help for usage`);
  }
  const environment = await environmentOf(options);
  const calculator = { environment, clock: clockOf(options.now, environment), json: options.json === true };
  if (expression === undefined) return answerLines(calculator, options);
  if (calculator.json || !statementStart.test(expression)) return answer(expression, 'expression', 1, calculator);
  const shell = await openShell(calculator, options);
  return Math.max(await shell.takeLine(expression, { file: 'expression' }), await shell.finish());
}

async function openShell({ clock }: Calculator, { timeZone, dialect, functions = [] }: EvalOptions): Promise<Shell> {
  const { Shell } = await import('./shell.js');
  return new Shell({ timeZone, dialect, now: clock, functionModules: functions.map((path) => resolve(path)) });
}

async function environmentOf({ timeZone, dialect, functions = [] }: EvalOptions): Promise<Environment> {
  const zone = timeZone ?? (dialect === 'blink' ? 'UTC+8' : 'UTC');
  const { error, warning } = checkTimeZone(zone);
  if (error !== undefined) throw new PipelineError(`--time-zone: ${error}`);
  if (warning !== undefined) process.stderr.write(`warning: ${warning}\n`);
  return loadEnvironment({ timeZone: zone, dialect, functionModules: functions.map((path) => resolve(path)) });
}

function clockOf(now: string | undefined, { timeZone }: Environment): () => number {
  if (now === undefined) return Date.now;
  const reading = parseTimestamp(now);
  if (reading === undefined)
    throw new PipelineError(`--now takes a time such as 2024-05-20T10:30:00Z, not ${quote(now)}`);
  const instant = millisOf(reading.isWallClock ? instantIn(timeZone, reading.value) : reading.value);
  return () => instant;
}

async function answerLines(calculator: Calculator, options: EvalOptions): Promise<number> {
  const isTerminal = process.stdin.isTTY === true;
  const lines = createInterface({
    input: process.stdin,
    output: isTerminal ? process.stderr : undefined,
    prompt: 'daymark> ',
    crlfDelay: Infinity,
  });
  let exitCode: number = exitCodes.done;
  let lineNumber = 0;
  let shell: Shell | undefined;
  let { environment } = calculator;
  if (isTerminal && !calculator.json) process.stderr.write(greeting);
  if (isTerminal) lines.prompt();
  for await (const line of lines) {
    lineNumber++;
    if (isTerminal && !shell?.isInStatement && /^\s*(exit|quit)\s*;?\s*$/i.test(line)) break;
    if (!calculator.json && (shell?.isInStatement || statementStart.test(line))) {
      shell ??= await openShell(calculator, options);
      exitCode = Math.max(exitCode, await shell.takeLine(line, { file: 'stdin', line: lineNumber }));
      environment = await shell.environment();
    } else if (line.trim() !== '' && (calculator.json || !line.trimStart().startsWith('--'))) {
      exitCode = Math.max(exitCode, answer(line, 'stdin', lineNumber, { ...calculator, environment }));
    }
    lines.setPrompt(shell?.isInStatement ? '     ... ' : 'daymark> ');
    if (isTerminal) lines.prompt();
  }
  exitCode = Math.max(exitCode, (await shell?.finish()) ?? exitCodes.done);
  // There an error is the answer to its line, and not a failure of the command.
  return isTerminal || calculator.json ? exitCodes.done : exitCode;
}

function answer(text: string, file: string, line: number, { environment, clock, json }: Calculator): number {
  try {
    const result = evaluateText(text, { file, line, column: 1 }, environment, clock());
    process.stdout.write(`${json ? JSON.stringify(result) : (result.value ?? 'NULL')}\n`);
    return exitCodes.done;
  } catch (error) {
    if (!(error instanceof PipelineError || error instanceof BadValueError)) throw error;
    if (json) process.stdout.write(`${JSON.stringify({ error: error.message })}\n`);
    else process.stderr.write(`error: ${error.message}\n`);
    return error instanceof PipelineError ? exitCodes.badInput : exitCodes.failed;
  }
}
