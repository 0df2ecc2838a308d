import type { Component } from '../../plan/nodes/options.js';
import { PipelineError } from '../../support/errors.js';
import { SchemaError, type ReadableLanguage, type Schema } from './language.js';

/** The reader's schema that a source gives for itself, if it gives one. */
export function givenSchemaOf({ options }: Component, language: ReadableLanguage): Schema | undefined {
  if (options.schema === undefined || options.schema === 'latest') return undefined;
  const schema = { type: language.schemaType, text: String(options.schema), references: [] };
  try {
    if (language.columnsOf(schema).length > 0) return schema;
    throw new SchemaError('it has no fields');
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new PipelineError(`the source's \`schema\` cannot be used: ${error.message}`);
  }
}
