import type { Field } from '../../expressions/data-type.js';
import type { RegistryConnection } from '../../plan/nodes/connections.js';
import type { Component } from '../../plan/nodes/options.js';
import { PipelineError, quote } from '../../support/errors.js';
import { noSuchSubject, otherLanguage, RegistryClient, subjectOf } from './client.js';
import { readableLanguages } from './formats.js';
import { givenSchemaOf } from './given-schema.js';
import { SchemaError } from './language.js';

/** The columns of the latest schema of a format that `usesRegistry`. Throws a TransientError if the registry is down. */
export async function columnsFromSchema(
  format: Component,
  topic: string | undefined,
  registry: RegistryConnection | undefined,
  warn?: (message: string) => void,
): Promise<Field[]> {
  const client = new RegistryClient(registry, format.name);
  const subject = subjectOf(format.options.subject, topic);
  const language = await readableLanguages.find(({ name }) => name === format.name)!.load();
  const schema = givenSchemaOf(format, language) ?? (await client.latest(subject));
  if (schema === undefined) throw noSuchSubject(client, subject, 'set `subject`, or declare `columns`');
  const unusable = (why: string): Error =>
    new PipelineError(`the latest schema of the subject ${quote(subject)} ${why}`);
  if (schema.type !== language.schemaType) throw unusable(otherLanguage(schema, format.name));
  try {
    const columns = language.columnsOf(schema, (path) =>
      warn?.(
        `the field ${quote(path.join('.'))} of the subject ${quote(subject)} is left out of the columns, since it contains itself or holds no value; to read a part of it, declare \`columns\` with a \`path\``,
      ),
    );
    if (columns.length === 0) throw unusable('has no fields; declare `columns`');
    return columns;
  } catch (error) {
    throw error instanceof SchemaError ? unusable(`cannot be used: ${error.message}`) : error;
  }
}
