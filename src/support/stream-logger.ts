import { silentLogger, type LogFields, type Logger, type LogLevel } from './logger.js';

export interface LogSettings {
  readonly level: LogLevel;
  readonly format: 'auto' | 'json' | 'text';
}

interface LogStream {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

const levels: readonly LogLevel[] = ['debug', 'info', 'warn', 'error'];

function jsonLine(level: LogLevel, message: string, fields: LogFields): string {
  const head = { time: new Date().toISOString(), level, message };
  // Spread twice, so that these three come first and no field replaces them.
  return JSON.stringify({ ...head, ...fields, ...head });
}

function textLine(level: LogLevel, message: string, fields: LogFields): string {
  const pairs = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` ${name}=${/^[^\s"=]+$/.test(String(value)) ? value : JSON.stringify(value)}`);
  const line = `${new Date().toISOString().slice(11, 19)}Z ${level.padEnd(5)} ${message}${pairs.join('')}`;
  // A record's text must not steer the terminal or pass for another line of the log.
  return line.replace(/\p{Cc}/gu, (control) =>
    control === '\n' ? '\n    ' : `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** Writes JSON lines, or text for a terminal. */
export function createLogger({ level, format }: LogSettings, stream: LogStream = process.stderr): Logger {
  const lineOf = format === 'text' || (format === 'auto' && stream.isTTY) ? textLine : jsonLine;
  const writerOf = (each: LogLevel): Logger[LogLevel] =>
    levels.indexOf(each) < levels.indexOf(level)
      ? silentLogger[each]
      : (message, fields = {}) => void stream.write(`${lineOf(each, message, fields)}\n`);
  return { debug: writerOf('debug'), info: writerOf('info'), warn: writerOf('warn'), error: writerOf('error') };
}
