import { castTo } from '../../expressions/calls.js';
import { STRING } from '../../expressions/data-type.js';
import type { ColumnReference, Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { printString } from '../../expressions/print.js';
import { mapColumns } from '../../expressions/rewrite.js';
import { defaultRejectSink } from '../../plan/build/default-sinks.js';
import type { Component } from '../../plan/nodes/options.js';
import {
  epochUnits,
  hasChangeFormat,
  type ChangePlan,
  type ErrorPolicy,
  type SourceColumn,
  type SourcePlan,
  type ZoneChoice,
} from '../../plan/nodes/source-plan.js';
import { PipelineError } from '../../support/errors.js';
import { bindExpression, placed } from '../bind/binder.js';
import { parseExpressionText } from '../expression-text.js';
import type { PlanningContext } from '../planner/context.js';
import { isProcessingTime, relationOf, type Relation, type Role } from '../planner/relation.js';
import type { TableNode } from '../syntax/statement-node.js';
import { bindColumns, indexOfColumn } from './columns.js';
import { readConnector } from './connectors.js';
import { deduplicated } from './deduplication.js';
import { readEventTime } from './event-time.js';
import { readFormat } from './formats.js';
import { readKeyLayout, type KeyLayout } from './kafka-options.js';
import type { OptionSet } from './option-set.js';
import type { Translation } from './translation.js';

export function readSourceTable(table: TableNode, translation: Translation, context: PlanningContext): Relation {
  const { options } = translation;
  const { text: name, place } = table.name;
  if (table.columns.length === 0) throw new PipelineError(`${options.owner} needs columns to be read`, place);
  const key = isKafka(options) ? readKeyLayout(options, table) : undefined;
  const { connector, spec } = readConnector(translation, table);
  const { format, ignoresParseErrors } = readFormat(translation, spec);
  const declared = bindColumns(table, context.environment).map((column) => withSpelling(column, options));
  const columns = key?.alsoInValue === false ? withKeyColumns(declared, key, context.environment) : declared;
  const eventTime = readEventTime(table.watermark, columns, options, context);
  const { startAt } = connector.options;
  const primaryKey = table.primaryKey?.map((column) => indexOfColumn(columns, column));
  const changes = readChanges(options, format, primaryKey);
  const source: SourcePlan = {
    name,
    place,
    connector,
    format,
    ...readZoneChoice(options, declared, { id: context.settings.timeZone }),
    ambiguousTime: options.choice('ambiguousTime', ['earlier', 'later', 'reject', 'nearest']),
    columns,
    eventTime,
    startTime: typeof startAt === 'string' && /^\d/.test(startAt) ? Date.parse(startAt) : undefined,
    onError: readErrorPolicy(options, ignoresParseErrors),
    ...(changes && { changes }),
  };
  const rejectInto = options.take('rejectInto');
  const lateInto = options.take('lateInto');
  const lookupOptions = connector.traits?.findsKeys ? options.takeMatching(/^lookup\./) : [];

  const roleOf = (column: SourceColumn, index: number): Role | undefined => {
    if (index === eventTime?.column) return 'event-time';
    return column.from === 'expression' && isProcessingTime(column.expression) ? 'processing-time' : undefined;
  };
  const operationColumns = columns.map((column, index) => ({ ...column, role: roleOf(column, index) }));
  const whole = relationOf({
    kind: 'source',
    place,
    columns: operationColumns,
    weight: 0,
    source,
    rejectInto,
    lateInto,
    primaryKey,
    lookupOptions,
  });
  const visible = {
    ...whole,
    columns: whole.columns.slice(0, declared.length),
    branches: whole.branches.map((branch) => ({ ...branch, values: branch.values.slice(0, declared.length) })),
  };
  const relation = deduplicated(visible, options);
  options.refuseOthers();
  return relation;
}

function isKafka(options: OptionSet): boolean {
  return ['kafka', 'upsert-kafka'].includes(options.take('connector')?.value ?? '');
}

/** As in Flink, a PRIMARY KEY on plain records changes nothing, unless the connector is upsert-kafka. */
function readChanges(
  options: OptionSet,
  format: Component | undefined,
  key: readonly number[] = [],
): ChangePlan | undefined {
  const isUpsert = options.take('connector')?.value === 'upsert-kafka';
  const isChanging = isUpsert || hasChangeFormat({ format });
  const given = options.take('keep');
  if (given !== undefined && (!isChanging || key.length === 0))
    options.refuse(given, 'is for a change stream with a PRIMARY KEY');
  if (!isChanging) return undefined;
  const isImplied = !isUpsert && given === undefined && format?.name.startsWith('debezium') === true;
  return { key, keep: options.millis('keep') || undefined, isImplied };
}

/** Reads `timeZone`, or `timeZone.column` for a zone that each record names. */
export function readZoneChoice(
  options: OptionSet,
  columns: readonly { readonly name: string }[],
  byDefault: ZoneChoice,
): Pick<SourcePlan, 'timeZonePlace'> & { timeZone: ZoneChoice } {
  const fixed = options.take('timeZone');
  const column = options.take('timeZone.column');
  if (fixed !== undefined && column !== undefined) options.refuse(column, 'contradicts "timeZone"');
  if (fixed !== undefined) return { timeZone: { id: fixed.value }, timeZonePlace: fixed.place };
  if (column === undefined) return { timeZone: byDefault };
  const { value: text, place } = column;
  return { timeZone: { column: indexOfColumn(columns, { text, place }) }, timeZonePlace: place };
}

/** With `rejectInto` the policy is replaced later, once that table is a sink. */
function readErrorPolicy(options: OptionSet, ignoresParseErrors: boolean): ErrorPolicy {
  const action = options.choice('onError', ['skip', 'fail']);
  const rejectInto = options.take('rejectInto');
  if (action !== undefined && rejectInto !== undefined) options.refuse(rejectInto, 'contradicts "onError"');
  if (action !== undefined || ignoresParseErrors) return { action: action ?? 'skip' };
  return isKafka(options) ? { action: 'reject', sink: defaultRejectSink } : { action: 'fail' };
}

function withSpelling(column: SourceColumn, options: OptionSet): SourceColumn {
  if (column.from === 'expression') return column;
  const prefix = `columns.${column.name}.`;
  const spelling = {
    pattern: options.take(`${prefix}pattern`)?.value,
    epoch: options.choice(`${prefix}epoch`, epochUnits),
  };
  if (column.from === 'field') {
    return { ...column, ...spelling, path: options.take(`${prefix}path`)?.value.split('.') ?? column.path };
  }
  const header = /^headers\.(.+)$/s.exec(column.metadata)?.[1];
  // Flink's Kafka connector puts this before the metadata of its value's format.
  const metadata = column.metadata.replace(/^value\./, '');
  return header === undefined
    ? { ...column, ...spelling, metadata }
    : { ...column, ...spelling, metadata: 'headers', header };
}

/** The fields of a JSON key are computed from a hidden last column that holds its text. Any other key is metadata. */
function withKeyColumns(columns: readonly SourceColumn[], key: KeyLayout, environment: Environment): SourceColumn[] {
  if (key.format !== 'json') {
    return columns.map((column) => {
      if (column.from !== 'field' || !key.columns.includes(column.name)) return column;
      const [first, ...rest] = column.path;
      const field = first === column.name ? first.slice(key.prefix.length) : first;
      return {
        ...column,
        from: 'metadata',
        metadata: 'key',
        keyPath: key.format === 'raw' ? undefined : [field, ...rest],
      };
    });
  }
  const text = { name: '$key', type: STRING };
  const fromKey = ({ name, place, type }: SourceColumn): SourceColumn => {
    const path = `$[${JSON.stringify(name.slice(key.prefix.length))}]`;
    const call = parseExpressionText(`JSON_VALUE(key_text, ${printString(path)})`, place);
    const value = bindExpression(
      call,
      { resolve: () => ({ kind: 'column', index: columns.length, ...text }) },
      environment,
    );
    return { from: 'expression', name, place, type, expression: placed(place, () => castTo(value, type, environment)) };
  };
  const keyed = columns.map((column) => (key.columns.includes(column.name) ? fromKey(column) : column));
  // A computed column may stand before the key column that it reads.
  const inlineKey = (reference: ColumnReference): Expression => {
    const column = keyed[reference.index];
    return column.from === 'expression' && key.columns.includes(column.name) ? column.expression : reference;
  };
  return [
    ...columns.map((column, index) =>
      column.from === 'expression' ? { ...column, expression: mapColumns(column.expression, inlineKey) } : keyed[index],
    ),
    { from: 'metadata', metadata: 'key', place: columns[0].place, ...text },
  ];
}
