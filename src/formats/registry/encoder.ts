import type { Component } from '../../plan/nodes/options.js';
import { PipelineError, quote } from '../../support/errors.js';
import { retryTransient } from '../../support/retry.js';
import type { Encoder, EncoderTarget, FormatContext } from '../format.js';
import { noSuchSubject, otherLanguage, RegistryClient, subjectOf } from './client.js';
import { headerLength } from './framing.js';
import { SchemaError, type Schema, type SchemaLanguage } from './language.js';

function framed(id: number, encodeBody: Encoder): Encoder {
  const header = Buffer.alloc(headerLength);
  header.writeInt32BE(id, 1);
  return (row, output) => {
    output.bytes(header);
    encodeBody(row, output);
  };
}

/** Waits for the registry if it is down. Nothing is registered unless the columns suit the schema. */
export async function createRegistryEncoder(
  { name, options }: Component,
  language: SchemaLanguage,
  target: EncoderTarget,
  { registry, log, signal }: FormatContext,
): Promise<Encoder> {
  const client = new RegistryClient(registry, name, signal);
  const subject = subjectOf(options.subject, target.topic);
  const retry = { waitingFor: `the subject ${quote(subject)}`, log, signal };
  const compile = async (schema: Schema): Promise<Encoder> => {
    try {
      return await language.encoderOf(schema, target);
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      throw new PipelineError(`the schema for the subject ${quote(subject)} cannot be used: ${error.message}`);
    }
  };

  if (options.schema === 'latest') {
    const schema = await retryTransient(() => client.latest(subject), retry);
    if (schema === undefined) throw noSuchSubject(client, subject, 'register a schema there, or leave out `schema`');
    if (schema.type !== language.schemaType)
      throw new PipelineError(`the subject ${quote(subject)} ${otherLanguage(schema, name)}`);
    return framed(schema.id, await compile(schema));
  }
  const text = (options.schema as string | undefined) ?? language.schemaFor(target);
  const schema = { type: language.schemaType, text, references: [] };
  const encodeBody = await compile(schema);
  return framed(await retryTransient(() => client.register(subject, schema), retry), encodeBody);
}
