import type { Row } from '../../expressions/value.js';
import type { SourcePlan } from '../../plan/source-plan.js';
import { BadValueError } from '../../support/errors.js';
import { oncePer } from '../../support/once-per.js';
import { retryTransient } from '../../support/retry.js';
import { fieldColumnsOf } from '../column.js';
import { censusOf } from '../field-census.js';
import type { Decoder, FormatContext, ReadOutcome } from '../format.js';
import type { RecordView } from '../record.js';
import { otherLanguage, RegistryClient } from './client.js';
import { SchemaError, type BodyDecoder, type ReadableLanguage, type Schema } from './language.js';

/** A zero byte, then the schema's id in four bytes. */
const headerLength = 5;
const mostCachedSchemas = 1000;
/** An id may be unknown only because its registry has not caught up with another. */
const unknownIdLifeMs = 60_000;

type CachedSchema = BodyDecoder | { readonly fault: BadValueError; readonly until: number };

/** By schema id. Partitions share it, so that each schema is fetched and compiled once. */
const cacheOf = oncePer((): Map<number, CachedSchema> => new Map());

function notFramed(format: string, firstByte: number): BadValueError {
  const hint = firstByte === 0x7b /* { */ ? '; it looks like plain JSON, which is `format: json`' : '';
  return new BadValueError(
    'undecodable',
    `a record in the format ${format} starts with a zero byte and a schema id, and this one does not${hint}`,
  );
}

class RegistryDecoder implements Decoder {
  isWallClock: Uint8Array = new Uint8Array(0);
  private readonly format: string;
  private readonly client: RegistryClient;
  private readonly cache: Map<number, CachedSchema>;
  private lastId = 0;
  private last: BodyDecoder | undefined;

  constructor(
    private readonly source: SourcePlan,
    private readonly language: ReadableLanguage,
    private readonly context: FormatContext,
  ) {
    this.format = source.format!.name;
    this.client = new RegistryClient(context.registry, this.format, context.signal);
    this.cache = cacheOf(source);
  }

  decode({ bytes, valueStart: start, valueEnd: end }: RecordView, row: Row): ReadOutcome {
    if (end === start) return false;
    if (end - start < headerLength || bytes[start] !== 0) throw notFramed(this.format, bytes[start]);
    const id = (bytes[start + 1] << 24) | (bytes[start + 2] << 16) | (bytes[start + 3] << 8) | bytes[start + 4];
    if (id !== this.lastId || this.last === undefined) {
      const cached = this.cache.get(id);
      if (cached === undefined || ('fault' in cached && Date.now() > cached.until)) return this.fetch(id);
      if ('fault' in cached) throw cached.fault;
      this.lastId = id;
      this.last = cached;
      this.isWallClock = cached.isWallClock;
    }
    if (this.last.decodeRange(bytes, start + headerLength, end, row)) return true;
    throw new BadValueError('undecodable', 'the record has nothing after its schema id');
  }

  private async fetch(id: number): Promise<void> {
    const { log, signal, registryOutage } = this.context;
    const find = (): Promise<Schema | undefined> => this.client.schemaById(id);
    const schema =
      id < 0 ? undefined : await retryTransient(find, { ...registryOutage, waitingFor: `schema ${id}`, log, signal });
    const fetchedMeanwhile = this.cache.get(id);
    if (fetchedMeanwhile !== undefined && !('fault' in fetchedMeanwhile)) return;
    if (this.cache.size >= mostCachedSchemas) this.cache.delete(this.cache.keys().next().value!);
    this.cache.set(id, this.compile(id, schema));
  }

  private compile(id: number, schema: Schema | undefined): CachedSchema {
    if (schema === undefined) {
      const fault = new BadValueError(
        'unknown-schema',
        `the schema registry at ${this.client.address} has no schema with the id ${id}`,
      );
      return { fault, until: Date.now() + unknownIdLifeMs };
    }
    const unusable = (why: string): CachedSchema => ({
      fault: new BadValueError('undecodable', `the record's schema, ${id}, ${why}`),
      until: Infinity,
    });
    if (schema.type !== this.language.schemaType) return unusable(otherLanguage(schema, this.format));
    try {
      return this.language.decoderOf(schema, fieldColumnsOf(this.source), censusOf(this.source));
    } catch (error) {
      if (error instanceof SchemaError) return unusable(`cannot be used: ${error.message}`);
      throw error;
    }
  }
}

export function createRegistryDecoder(source: SourcePlan, language: ReadableLanguage, context: FormatContext): Decoder {
  return new RegistryDecoder(source, language, context);
}
