import type { Component } from '../plan/nodes/options.js';
import type { SourcePlan } from '../plan/nodes/source-plan.js';
import { PipelineError, quote } from '../support/errors.js';
import { changeSourceFormats, debeziumSinkFormat } from './changes/formats.js';
import { csvSinkFormat, csvSourceFormat } from './csv/format.js';
import type { Decoder, Encoder, EncoderTarget, FormatContext, SinkFormat, SourceFormat } from './format.js';
import { jsonSinkFormat, jsonSourceFormat } from './json/format.js';
import type { PartitionId } from './record.js';
import { registrySinkFormats, registrySourceFormats } from './registry/formats.js';

export const sourceFormats: readonly SourceFormat[] = [
  jsonSourceFormat,
  csvSourceFormat,
  ...registrySourceFormats,
  ...changeSourceFormats,
];

export const sinkFormats: readonly SinkFormat[] = [
  jsonSinkFormat,
  csvSinkFormat,
  ...registrySinkFormats,
  debeziumSinkFormat,
];

function formatNamed<Format extends SourceFormat | SinkFormat>(formats: readonly Format[], name: string): Format {
  const format = formats.find((candidate) => candidate.name === name);
  if (format === undefined) throw new PipelineError(`unknown format ${quote(name)}`);
  return format;
}

/** A source with no format has JSON records. */
export function createDecoder(source: SourcePlan, partition: PartitionId, context: FormatContext): Promise<Decoder> {
  return formatNamed(sourceFormats, source.format?.name ?? 'json').createDecoder(source, partition, context);
}

export function createEncoder(format: Component, target: EncoderTarget, context: FormatContext): Promise<Encoder> {
  return formatNamed(sinkFormats, format.name).createEncoder(format.options, target, context);
}
