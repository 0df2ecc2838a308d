import { resolve } from 'node:path';
import type { Settings } from '../../config/settings.js';
import type { Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import { takesBack } from '../../formats/changes/row-change.js';
import type { FormatContext } from '../../formats/format.js';
import { RecordList } from '../../formats/record-list.js';
import { valueSchemaHeader } from '../../formats/registry/framing.js';
import { createRowReader } from '../../formats/rows/row-reader.js';
import type { Component } from '../../plan/nodes/options.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, FatalError, PipelineError } from '../../support/errors.js';
import { rowJson } from '../row-json.js';
import { sampleStream, sampleTopics, type PartitionSample } from '../sample.js';
import { namesInKey, observeCsv, observeJson, type Observation } from './observe.js';

export interface InputSample extends Observation {
  /** The columns of a registry's schema, whose types need no guess. */
  readonly schema?: readonly Field[];
}

const recordsFromFile = 50_000;
const recordsFromTopic = 5000;

function bareSource(connector: Component): SourcePlan {
  return {
    name: 'sample',
    place: { file: 'init' },
    connector,
    timeZone: { id: 'UTC' },
    columns: [],
    onError: { action: 'fail' },
  };
}

function textsOf({ records }: PartitionSample): string[] {
  return records.flatMap(({ value }) => value?.toString() ?? []);
}

export async function readFileSample(file: string, context: FormatContext): Promise<InputSample> {
  const source = bareSource({ name: 'file', options: { path: resolve(file) } });
  const { partitions } = await sampleStream(source, { ...context, now: Date.now }, recordsFromFile, 1).catch(
    (error: unknown) => {
      throw error instanceof FatalError ? new PipelineError(error.message.replace(/^source sample /, '')) : error;
    },
  );
  const lines = textsOf(partitions[0]);
  const first = lines.find((line) => line.trim() !== '')?.trim() ?? '{';
  if (first.startsWith('[') || lines.some((line) => line.trimEnd() === '{')) {
    throw new PipelineError("JSON must have one object to a line; convert it with jq -c '.[]' or jq -c .", { file });
  }
  if (first.includes('\0')) throw new PipelineError('this is not text; save it as CSV or JSON Lines', { file });
  return lines.slice(0, 10).some((line) => line.trimStart().startsWith('{')) ? observeJson([lines]) : observeCsv(lines);
}

async function decodedTexts(
  source: SourcePlan,
  { id, records }: PartitionSample,
  context: FormatContext,
): Promise<string[]> {
  const reader = await createRowReader(source, id, context);
  const cursor = new RecordList(records.filter(({ value }) => value !== null));
  const row: Row = source.columns.map(() => null);
  const texts: string[] = [];
  while (cursor.next()) {
    try {
      let outcome = reader.read(cursor, row, -Infinity);
      for (; outcome instanceof Promise; outcome = reader.read(cursor, row, -Infinity)) await outcome;
      if (outcome && !takesBack(reader.change)) texts.push(rowJson(source.columns, row, { timeZone: 'UTC' }));
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
      texts.push('unreadable');
    }
  }
  return texts;
}

/** Tries each registry format, since only the schema says which it is. */
async function readWithSchema(
  topic: string,
  bare: SourcePlan,
  partitions: readonly PartitionSample[],
  context: FormatContext,
): Promise<InputSample> {
  const { columnsFromSchema } = await import('../../formats/registry/columns.js');
  let firstFault: unknown;
  const columnsOf = (format: Component): Promise<Field[] | void> =>
    columnsFromSchema(format, topic, context.registry).catch((error: unknown) => {
      if (!(error instanceof PipelineError)) throw error;
      firstFault ??= error;
    });
  const inAvro = (await columnsOf({ name: 'avro', options: {} }))?.map(({ name }) => name) ?? [];
  const holdsChanges = ['before', 'after', 'op'].every((name) => inAvro.includes(name));
  for (const name of holdsChanges ? ['debezium-avro'] : ['avro', 'protobuf', 'json-schema']) {
    const format = { name, options: {}, traits: { holdsChanges } };
    const schema = await columnsOf(format);
    if (schema === undefined) continue;
    const columns = schema.map((field) => ({
      ...field,
      place: bare.place,
      from: 'field' as const,
      path: [field.name],
    }));
    // Any key lets updates be read.
    const source = { ...bare, format, columns, changes: holdsChanges ? { key: [0] } : undefined };
    const texts = await Promise.all(partitions.map((partition) => decodedTexts(source, partition, context)));
    const sample = { ...observeJson(texts), format: name, schema };
    if (!holdsChanges) return sample;
    const key = await columnsOf({ name: 'avro', options: { subject: `${topic}-key` } });
    return { ...sample, changes: { keyNames: key?.map((field) => field.name) ?? [], inserted: [] } };
  }
  throw firstFault;
}

export async function readTopicSample(topic: string, settings: Settings, context: FormatContext): Promise<InputSample> {
  const { connectKafka } = await import('../../kafka/connect.js');
  const client = await connectKafka(settings.kafka, { clientId: 'daymark-init', log: context.log });
  const source = bareSource({ name: 'kafka', options: { topic: [topic] } });
  const { partitions } = await sampleTopics(source, client, recordsFromTopic).finally(() => client.close());
  // Confluent's wire format starts with a zero byte, unless a header names the schema.
  const usesRegistry = partitions.some(({ records }) => {
    const last = records.findLast(({ value }) => value !== null);
    return last?.value?.[0] === 0 || last?.headers?.some(({ name }) => name === valueSchemaHeader);
  });
  const sample = usesRegistry
    ? await readWithSchema(topic, source, partitions, context)
    : observeJson(partitions.map(textsOf));
  const records = partitions.flatMap((partition) => partition.records);
  const inKeys = namesInKey(records.find(({ key }) => key !== null)?.key?.toString());
  // Among plain records, only a tombstone shows that they are upserts.
  const hasTombstones = inKeys.length > 0 && records.some(({ value }) => value === null);
  const changes = sample.changes ?? (hasTombstones ? { keyNames: [], inserted: [] } : undefined);
  return {
    ...sample,
    changes: changes && { ...changes, keyNames: changes.keyNames.length > 0 ? changes.keyNames : inKeys },
  };
}
