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

/** Evaluates `expression`, or without one each line of the input. Gives the exit code. */
export async function evalCommand(expression: string | undefined, options: EvalOptions): Promise<number> {
  if (expression !== undefined && /^--[\w-]+(=|$)/.test(expression)) {
    throw new PipelineError(`unknown option ${quote(expression)}; add --help for usage`);
  }
  const environment = await environmentOf(options);
  const calculator = { environment, clock: clockOf(options.now, environment), json: options.json === true };
  return expression === undefined ? answerLines(calculator) : answer(expression, 'expression', 1, calculator);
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

async function answerLines(calculator: Calculator): Promise<number> {
  const isTerminal = process.stdin.isTTY === true;
  const lines = createInterface({
    input: process.stdin,
    output: isTerminal ? process.stderr : undefined,
    prompt: 'daymark> ',
    crlfDelay: Infinity,
  });
  let exitCode: number = exitCodes.done;
  let lineNumber = 0;
  if (isTerminal) lines.prompt();
  for await (const line of lines) {
    lineNumber++;
    if (line.trim() !== '') exitCode = Math.max(exitCode, answer(line, 'stdin', lineNumber, calculator));
    if (isTerminal) lines.prompt();
  }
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
