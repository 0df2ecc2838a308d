import type { Row } from '../../expressions/value.js';
import { BadValueError, FatalError, quote } from '../../support/errors.js';
import { retryTransient } from '../../support/retry.js';
import type { FormatContext } from '../format.js';
import { otherLanguage, RegistryClient } from './client.js';
import { guidHeaderLength, guidIn, headerLength, isFramed, schemaIdAt } from './framing.js';
import { SchemaError, type BodyDecoder, type DecoderOptions, type Schema } from './language.js';

const mostCachedSchemas = 1000;
/** An id may be unknown only because its registry has not caught up with another. */
const unknownIdLifeMs = 60_000;

/** How to read what one schema wrote. */
export interface SchemaReading {
  readonly versionsNeeded: () => number;
  readonly decoderOf: (options: Pick<DecoderOptions, 'versions' | 'warn'>) => BodyDecoder;
}

export interface FramedPart {
  readonly source: string;
  /** What is framed, for messages. */
  readonly noun: 'record' | 'key';
  readonly format: string;
  /** The option that names the format. */
  readonly formatOption: string;
  /** Says in which context ids are meant, and has the other versions of a schema. */
  readonly subject: string;
  /** Undefined for a schema in another language than the format's. */
  readonly readingOf: (schema: Schema) => Promise<SchemaReading | undefined>;
}

/** A number, or a GUID as text. */
type SchemaId = number | string;

type CachedSchema = BodyDecoder | { readonly fault: BadValueError; readonly until: number };

/** What the partitions that read one subject share, so that each schema is fetched and compiled once. */
class SchemaCache {
  readonly byId = new Map<SchemaId, CachedSchema>();
  readonly fetches = new Map<SchemaId, Promise<void>>();
  readonly byVersion = new Map<number, Schema | undefined>();
}

/** An id means something only within its subject's context, so subjects share nothing. */
export class SchemaCaches {
  private readonly bySubject = new Map<string, SchemaCache>();

  of(subject: string): SchemaCache {
    const cache = this.bySubject.get(subject) ?? new SchemaCache();
    this.bySubject.set(subject, cache);
    return cache;
  }
}

/** Reads values or keys in Confluent's wire format, each by the schema that it names. */
export class FramedReader {
  isWallClock: Uint8Array = new Uint8Array(0);
  private readonly client: RegistryClient;
  private readonly cache: SchemaCache;
  private lastId: SchemaId = 0;
  protected last: BodyDecoder | undefined;

  constructor(
    private readonly part: FramedPart,
    caches: SchemaCaches,
    private readonly context: FormatContext,
  ) {
    this.client = new RegistryClient(context.registry, part.format, context.signal);
    this.cache = caches.of(part.subject);
  }

  /** A promise means that the schema is being fetched. */
  read(bytes: Buffer, start: number, end: number, row: Row): true | Promise<void> {
    if (!isFramed(bytes, start, end)) throw this.notFramed(bytes[start]);
    return this.readBody(schemaIdAt(bytes, start), bytes, start + headerLength, end, row);
  }

  /** The same for data whose schema is named in a header of its record. */
  readByHeader(header: Buffer, bytes: Buffer, start: number, end: number, row: Row): true | Promise<void> {
    const hasNumber = isFramed(header, 0, header.length);
    const id = hasNumber ? schemaIdAt(header, 0) : guidIn(header);
    if (id === undefined) {
      const rule = 'must hold a 1 and a GUID, or a 0 and an id';
      throw new BadValueError('undecodable', `the header that names the ${this.part.noun}'s schema ${rule}`);
    }
    const idEnd = hasNumber ? headerLength : guidHeaderLength;
    if (header.length === idEnd) return this.readBody(id, bytes, start, end, row);
    // Protobuf's message indexes follow the id wherever that is.
    const body = Buffer.concat([header.subarray(idEnd), bytes.subarray(start, end)]);
    return this.readBody(id, body, 0, body.length, row);
  }

  async hasSubject(): Promise<boolean> {
    return (await this.versions(1)).length > 0;
  }

  private readBody(id: SchemaId, bytes: Buffer, start: number, end: number, row: Row): true | Promise<void> {
    if (id !== this.lastId || this.last === undefined) {
      const cached = this.cache.byId.get(id);
      if (cached === undefined || ('fault' in cached && Date.now() > cached.until)) return this.fetchOnce(id);
      if ('fault' in cached) throw cached.fault;
      this.lastId = id;
      this.last = cached;
      this.isWallClock = cached.isWallClock;
    }
    if (this.last.decodeRange(bytes, start, end, row)) return true;
    throw new BadValueError('undecodable', `the ${this.part.noun} has nothing after its schema id`);
  }

  private notFramed(firstByte: number): BadValueError {
    const { noun, format, formatOption } = this.part;
    const hint = firstByte === 0x7b /* { */ ? `; it looks like plain JSON, which is \`${formatOption}: json\`` : '';
    return new BadValueError(
      'undecodable',
      `a ${noun} in the format ${format} starts with a zero byte and a schema id, and this one does not${hint}`,
    );
  }

  private ask<Answer>(waitingFor: string, request: () => Promise<Answer>): Promise<Answer> {
    const { log, signal, registryOutage } = this.context;
    return retryTransient(request, { ...registryOutage, waitingFor, log, signal });
  }

  private warn(message: string): void {
    this.context.log.warn(message, { source: this.part.source });
  }

  private fetchOnce(id: SchemaId): Promise<void> {
    const { fetches } = this.cache;
    const fetching = fetches.get(id) ?? this.fetch(id).finally(() => fetches.delete(id));
    fetches.set(id, fetching);
    return fetching;
  }

  private async fetch(id: SchemaId): Promise<void> {
    const { byId } = this.cache;
    const schema = await this.ask(`schema ${id}`, () => this.lookUp(id));
    const compiled = schema === undefined ? this.unknown(id) : await this.compile(id, schema);
    if (byId.size >= mostCachedSchemas) byId.delete(byId.keys().next().value!);
    byId.set(id, compiled);
  }

  private async lookUp(id: SchemaId): Promise<Schema | undefined> {
    if (typeof id === 'string') return this.client.schemaByGuid(id, this.part.subject);
    return id < 0 ? undefined : this.client.schemaById(id, this.part.subject);
  }

  /** A login may be allowed to read schemas by id and no subject, which is enough until a field is renamed. */
  private async versions(count: number): Promise<Schema[]> {
    const { subject } = this.part;
    if (count === 0) return [];
    try {
      return await this.ask(`the subject ${quote(subject)}`, () =>
        this.client.versions(subject, count, this.cache.byVersion),
      );
    } catch (error) {
      if (!(error instanceof FatalError)) throw error;
      this.warn(
        `the subject ${quote(subject)} cannot be read, so a field that was renamed or added is NULL in the records that lack it: ${error.message}`,
      );
      return [];
    }
  }

  private unknown(id: SchemaId): CachedSchema {
    const ofKey = this.part.noun === 'key' ? ", which the record's key names" : '';
    const message = `the schema registry at ${this.client.address} has no schema with the id ${id}${ofKey}`;
    return { fault: new BadValueError('unknown-schema', message), until: Date.now() + unknownIdLifeMs };
  }

  private async compile(id: SchemaId, schema: Schema): Promise<CachedSchema> {
    const { noun, format, formatOption, readingOf } = this.part;
    const unusable = (why: string): CachedSchema => ({
      fault: new BadValueError('undecodable', `the ${noun}'s schema, ${id}, ${why}`),
      until: Infinity,
    });
    try {
      const reading = await readingOf(schema);
      if (reading === undefined) return unusable(otherLanguage(schema, format, formatOption));
      const versions = await this.versions(reading.versionsNeeded());
      return reading.decoderOf({
        versions: versions.filter(({ type }) => type === schema.type),
        warn: (message) => this.warn(`in schema ${id}, ${message}`),
      });
    } catch (error) {
      if (error instanceof SchemaError) return unusable(`cannot be used: ${error.message}`);
      throw error;
    }
  }
}
