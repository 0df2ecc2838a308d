import type { OptionSpecs, OptionsOf } from '../plan/nodes/options.js';
import { FatalError } from '../support/errors.js';
import type { SinkConnector } from './sink.js';

const options = {
  prefix: { type: 'string', help: 'Starts each line, followed by "> ", to tell several print sinks apart.' },
} as const satisfies OptionSpecs;

function writeToStandardOutput(bytes: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(bytes, (error) => {
      if (error) reject(new FatalError(`cannot write to standard output: ${error.message}`));
      else resolve();
    });
  });
}

export const printSink: SinkConnector = {
  name: 'print',
  summary: 'Writes each row to standard output as a line of JSON.',
  options,
  traits: { writesLines: true },
  formats: ['json', 'debezium-json'],
  async open(sink, context) {
    const { prefix } = sink.connector.options as OptionsOf<typeof options>;
    const { LineSink, createLineEncoders } = await import('./line-sink.js');
    const output = { write: writeToStandardOutput, close: () => Promise.resolve() };
    return new LineSink(await createLineEncoders(sink, context), output, prefix ? `${prefix}> ` : '');
  },
};
