/** Every key of a test file. */
import type { SectionSpec } from '../../config/yaml/key-spec.js';

export const rejectionKeys = {
  title: 'Rejected record',
  shorthand: 'reason',
  keys: {
    reason: { type: 'string', help: 'Its daymark.reason, such as wrong-type.' },
    event: { type: 'any', help: 'The event as it was sent, or some of its fields.' },
  },
} as const satisfies SectionSpec;

export const stepKeys = {
  title: 'Step',
  shorthand: 'action',
  keys: {
    send: {
      type: 'any',
      help: 'Events: each a map of fields, or text that is sent as it is. A table or a change stream takes rows, and $deleted: true in one deletes its key.',
    },
    to: { type: 'string', help: 'For send: a table, or the source if there are several.' },
    partition: { type: 'integer', minimum: 0, maximum: 255, default: 0, help: 'For send: the partition.' },
    key: { type: 'string', help: "For send: the records' key." },
    headers: { type: 'map', help: "For send: the records' headers." },
    timestamp: { type: 'string', help: "For send: the records' Kafka timestamp." },
    wait: { type: 'duration', help: 'Moves the clock on by this much.' },
    clock: { type: 'string', help: 'Moves the clock on to this time.' },
    action: {
      type: 'choice',
      choices: ['restart', 'finish'],
      help: 'Written alone: restart resumes from stored state, and finish ends the input and closes every window.',
    },
    expect: { type: 'any', help: 'For each sink named, all the rows written since the last check, in any order.' },
    late: { type: 'any', help: 'The events that were late since the last check, or their number. By default none.' },
    rejected: { type: 'any', help: 'The records rejected since the last check, or their number. By default none.' },
    duplicates: { type: 'integer', minimum: 0, help: 'How many duplicates were left out since the last check.' },
    skipped: { type: 'integer', minimum: 0, help: 'How many records ifMissing: skip left out since the last check.' },
  },
  advice: {
    source: 'did you mean "to"?',
    table: 'did you mean "to"?',
    events: 'did you mean "send"?',
    tables: 'it belongs beside steps; send with to adds rows later',
  },
} as const satisfies SectionSpec;

export const testKeys = {
  title: 'Test',
  keys: {
    name: { type: 'string', required: true, help: 'What the test shows.' },
    clock: { type: 'string', help: 'Where the clock starts. By default in 2100, so that no event is ahead of it.' },
    partitions: { type: 'map', help: 'How many partitions each source has. By default as many as the steps use.' },
    tables: { type: 'any', help: "The rows that each table starts with, in place of those of the file's tables." },
    steps: { type: 'list', of: stepKeys, required: true, help: 'What happens, in order.' },
  },
} as const satisfies SectionSpec;

export const testFileKeys = {
  title: 'Test file',
  keys: {
    pipeline: { type: 'string', help: 'The pipeline, relative to this file. By default its name without .test.' },
    env: { type: 'map', help: "Values for the pipeline's variables." },
    tables: {
      type: 'any',
      help: 'The rows that each table starts with. By default a file is read, and any other is empty.',
    },
    tests: { type: 'list', of: testKeys, required: true, help: 'The tests. Each starts with no state.' },
  },
} as const satisfies SectionSpec;
