import { quoteName } from '../../expressions/type-name.js';
import { MysqlClient } from '../../mysql/client.js';
import type { MysqlSession } from '../../mysql/session.js';
import { describeTable, isTemporal, type TableColumn } from '../../mysql/table.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { BadValueError, FatalError, PipelineError } from '../../support/errors.js';
import { millisPerDay } from '../../time/instant.js';
import { lacksWindow, windowlessKey } from '../audit.js';
import type { AuditContext, Difference, Recounted, RecountedRow, SinkAudit } from '../audit.js';
import { scopesFor } from './key-scopes.js';
import { hasHash, type Layout } from './layout.js';
import { checkTable } from './open.js';
import type { MysqlSinkOptions } from './options.js';
import { keyColumn, keyOfValues } from './row-key.js';
import { upsertStatement } from './statements.js';
import { textOfLiteral, textOfStored } from './stored-text.js';
import { keyFinderOf } from './table-sink.js';

/** A recounted row as the sink would write it. */
interface Wanted {
  readonly layout: Layout;
  /** One for each of the layout's written columns. */
  readonly literals: readonly string[];
}

/** The values of the audit's columns, and the condition that finds the row again. */
interface Stored {
  readonly texts: readonly (string | null)[];
  readonly condition: () => string;
}

const keysPerStatement = 200;
const charactersPerStatement = 250_000;

function inGroups<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

function literalOfStored({ family }: TableColumn, value: Buffer | null): string {
  if (value === null) return 'NULL';
  if (/^(integer|decimal|bit|year|float|double)$/.test(family)) return String(value).replace(/[^\d.e+-]/gi, '');
  return `${family === 'binary' ? '' : '_utf8mb4 '}X'${value.toString('hex')}'`;
}

class TableAudit implements SinkAudit {
  readonly blindness: string | undefined;
  private readonly columns: readonly TableColumn[];
  private readonly key: readonly TableColumn[];

  constructor(
    private readonly client: MysqlClient,
    private readonly options: MysqlSinkOptions,
    private readonly layouts: readonly Layout[],
    private readonly scopes: ReadonlyMap<string, string>,
    strangers: readonly string[],
  ) {
    this.columns = [...new Set(layouts.flatMap(({ written }) => written))];
    this.key = layouts[0].key?.columns ?? [];
    const starts = new Set(layouts.map((layout) => this.startOf(layout)?.column));
    if (starts.has(undefined) || starts.size > 1) this.blindness = 'no column holds window_start, or its date';
    if (strangers.length > 0) this.blindness = `pipeline ${strangers[0]} has written to it too`;
  }

  compare(rows: readonly RecountedRow[], range: Recounted | undefined, mends: boolean): Promise<Difference[]> {
    const wanted = new Map(
      rows.map((row) => this.wantedFor(row)).map((each) => [this.keyOf(this.textsOf(each)), each]),
    );
    return this.client.use(async (session) => {
      const stored = await (range === undefined
        ? this.readKeys(session, [...wanted.values()])
        : this.readRange(session, range));
      const differences: Difference[] = [];
      const [extra, wrong]: [Stored[], Wanted[]] = [[], []];
      for (const [key, row] of stored) {
        if (wanted.has(key)) continue;
        extra.push(row);
        differences.push({ stored: this.show(row.texts) });
      }
      for (const [key, row] of wanted) {
        const [texts, before] = [this.textsOf(row), stored.get(key)?.texts];
        if (before !== undefined && texts.every((text, index) => text === undefined || text === before[index]))
          continue;
        wrong.push(row);
        differences.push({ stored: before && this.show(before), recounted: this.show(texts) });
      }
      if (mends) await this.mend(session, extra, wrong);
      return differences;
    });
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private startOf({ shape, bindings }: Layout): (Layout['bindings'][number] & { isDate: boolean }) | undefined {
    const start = shape.start && bindings[shape.start.column];
    if (start === undefined || !isTemporal(start.column) || start.column.family === 'time') return undefined;
    return { ...start, isDate: start.field.type.kind === 'date' };
  }

  private wantedFor(row: RecountedRow): Wanted {
    const layout = this.layouts.find(({ shape }) => shape.query === row.query) as Layout;
    const scope = this.scopes.get(row.query) ?? '';
    try {
      const literals = layout.bindings.map(({ literal }, index) => literal(row.row[index]));
      const key = keyFinderOf(layout, scope, this.options.key)(row.row, row);
      return { layout, literals: typeof key === 'object' ? [...literals, keyOfValues(scope, key)] : literals };
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
      throw new FatalError(`table ${this.options.table} cannot hold a row of query ${row.query}: ${error.message}`);
    }
  }

  /** Undefined for a column that the row's query does not write. */
  private textsOf({ layout, literals }: Wanted): (string | null | undefined)[] {
    return this.columns.map((column) => {
      const index = layout.written.indexOf(column);
      return index < 0 ? undefined : textOfLiteral(column, literals[index]);
    });
  }

  private keyOf(texts: readonly (string | null | undefined)[]): string {
    return JSON.stringify(this.key.map((column) => texts[this.columns.indexOf(column)]));
  }

  private show(texts: readonly (string | null | undefined)[]): string {
    const shown = this.columns.flatMap(({ name }, index) =>
      name.toLowerCase() === keyColumn ? [] : [[name, texts[index]]],
    );
    return JSON.stringify(Object.fromEntries(shown));
  }

  private conditionOn(literalOf: (column: TableColumn) => string): string {
    return `(${this.key.map((column) => `${quoteName(column.name)} <=> ${literalOf(column)}`).join(' AND ')})`;
  }

  private async readKeys(session: MysqlSession, rows: readonly Wanted[]): Promise<Map<string, Stored>> {
    const stored = new Map<string, Stored>();
    for (const group of inGroups(rows, keysPerStatement)) {
      const conditions = group.map(({ layout, literals }) =>
        this.conditionOn((column) => literals[layout.written.indexOf(column)]),
      );
      await this.read(session, conditions.join(' OR '), stored);
    }
    return stored;
  }

  private async readRange(session: MysqlSession, { from, to, constants }: Recounted): Promise<Map<string, Stored>> {
    const [layout] = this.layouts;
    const { column, literal, isDate } = this.startOf(layout) as NonNullable<ReturnType<TableAudit['startOf']>>;
    const bound = (time: number): string => literal(isDate ? Math.ceil(time / millisPerDay) : time);
    const conditions = [
      `${quoteName(column.name)} >= ${bound(from)}`,
      `${quoteName(column.name)} < ${bound(to)}`,
      ...[...constants].flatMap(([index, value]) => {
        const { column: own, literal: spell } = layout.bindings[index];
        return /^(json|float|binary)$/.test(own.family) ? [] : `${quoteName(own.name)} <=> ${spell(value)}`;
      }),
    ];
    const stored = new Map<string, Stored>();
    await this.read(session, conditions.join(' AND '), stored);
    return stored;
  }

  private async read(session: MysqlSession, condition: string, into: Map<string, Stored>): Promise<void> {
    const { columns } = this;
    const list = columns.map(({ name, family }) => `${quoteName(name)}${family === 'bit' ? ' + 0' : ''}`).join(', ');
    for (const values of await session.query(
      `SELECT ${list} FROM ${quoteName(this.options.table)} WHERE ${condition}`,
    )) {
      const texts = columns.map((column, index) => textOfStored(column, values[index]));
      const finding = (): string =>
        this.conditionOn((column) => literalOfStored(column, values[columns.indexOf(column)]));
      into.set(this.keyOf(texts), { texts, condition: finding });
    }
  }

  /** Deletes go first, since a collation may take a row that is wanted for one that is not. */
  private async mend(session: MysqlSession, extra: readonly Stored[], wrong: readonly Wanted[]): Promise<void> {
    const { table, batchSize } = this.options;
    for (const group of inGroups(extra, keysPerStatement))
      await session.query(
        `DELETE FROM ${quoteName(table)} WHERE ${group.map(({ condition }) => condition()).join(' OR ')}`,
      );
    for (const layout of this.layouts) {
      const { head, separator, tail } = upsertStatement(table, layout, batchSize);
      const fragments = wrong.filter((each) => each.layout === layout).map(({ literals }) => literals.join(','));
      const longest = fragments.reduce((most, { length }) => Math.max(most, length), 1);
      for (const group of inGroups(fragments, Math.min(batchSize, Math.ceil(charactersPerStatement / longest))))
        await session.query(head + group.join(separator) + tail);
    }
  }
}

export async function auditMysqlSink(sink: SinkPlan, context: AuditContext): Promise<SinkAudit> {
  const options = sink.connector.options as MysqlSinkOptions;
  const client = new MysqlClient(options, `sink ${sink.name}`, context.signal);
  const refuse = (why: string): never => {
    throw new PipelineError(`sink ${sink.name} cannot be backfilled: ${why}`, sink.place);
  };
  const open = async (session: MysqlSession): Promise<SinkAudit> => {
    const table =
      (await describeTable(session, options.table)) ??
      refuse(`table ${options.table} does not exist; run the pipeline first`);
    const layouts = await checkTable(session, table, sink, { ...context, takesSetAside: false }, context.mends);
    for (const layout of layouts) {
      const own =
        layout.key?.columns.map(({ name }) => name) ??
        refuse(`table ${options.table} has no key by which to find its rows`);
      const key = hasHash(layout) && own.some((name) => name.toLowerCase() === keyColumn) ? options.key : own;
      if (key !== undefined && lacksWindow(layout.shape, key)) refuse(windowlessKey);
    }
    const { scopes, strangers } = await scopesFor(session, table.name, context);
    return new TableAudit(client, options, layouts, options.key === undefined ? scopes : new Map(), strangers);
  };
  return client.use(open).catch(async (error: unknown) => {
    await client.close();
    throw error;
  });
}
